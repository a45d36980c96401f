//go:build !linux

package store

import bolt "go.etcd.io/bbolt"

func (*folder) shedPages(bool) {}

func uncache(*bolt.Tx, []byte) {}
