package store

import (
	"bytes"
	"encoding/binary"
	"io"
)

// bbolt cannot step over a damaged page, so this file reads its B+ trees without it. The format is bbolt's version 2,
// in the machine's byte order. A page starts with its id (8 bytes), its kind (2), its count of elements (2) and its count
// of overflow pages (4). Elements of 16 bytes follow, each with the offset from itself to its key:
//
//	branch: offset (4), key's size (4), child's id (8)
//	leaf:   flags (4), offset (4), key's size (4), value's size (4); the value follows the key
const (
	pageHeader, elementBytes           = 16, 16
	branchPage, leafPage, freelistPage = 0x01, 0x02, 0x10
	// A meta page holds the id of the page that lists the free pages, or else noFreelist.
	freelistOffset, noFreelist = pageHeader + 32, 1<<64 - 1

	maxKeyBytes = 4 << 10
	maxRowBytes = 2 * ChunkBytes
	maxDepth    = 32
)

// pages reads a bbolt file that nobody is writing, and counts the pages that are not as they should be.
type pages struct {
	file io.ReaderAt
	// size is that of a page, and end is the id after the last page in use.
	size, end uint64
	damaged   int
}

// page is the start of a page: its header and elements, and as much more as fits one page's size.
type page struct {
	offset, length uint64
	kind, count    uint16
	start          []byte
}

func (p *pages) readAt(offset, length uint64) ([]byte, bool) {
	data := make([]byte, length)
	_, err := p.file.ReadAt(data, int64(offset))
	return data, err == nil
}

func (p *pages) page(id uint64) (page, bool) {
	if id < 2 || id >= p.end {
		return page{}, false
	}
	start, ok := p.readAt(id*p.size, p.size)
	order := binary.NativeEndian
	pg := page{id * p.size, (1 + uint64(order.Uint32(start[12:]))) * p.size, order.Uint16(start[8:]), order.Uint16(start[10:]), start}
	return pg, ok && order.Uint64(start) == id && pg.offset+pg.length <= p.end*p.size
}

// slice returns bytes of a page, and false if they lie outside it or cannot be read.
func (p *pages) slice(pg page, at, length uint64) ([]byte, bool) {
	switch {
	case at+length > pg.length || length > maxRowBytes:
		return nil, false
	case at+length <= p.size:
		return pg.start[at : at+length], true
	}
	return p.readAt(pg.offset+at, length)
}

// element is a branch's child, or a leaf's row.
type element struct {
	key                     []byte
	child, value, valueSize uint64
}

// elements returns those of a page whose keys are in order and within a span. A nil end of the span is no limit.
func (p *pages) elements(pg page, keys span) (list []element, sound bool) {
	if pg.kind != leafPage && (pg.kind != branchPage || pg.count == 0) {
		return nil, false
	}
	order := binary.NativeEndian
	for i := range uint64(pg.count) {
		at := pageHeader + i*elementBytes
		raw, ok := p.slice(pg, at, elementBytes)
		if !ok {
			return nil, false
		}
		var e element
		if pg.kind == leafPage {
			e.valueSize, raw = uint64(order.Uint32(raw[12:])), raw[4:]
		} else {
			e.child = order.Uint64(raw[8:])
		}
		keyAt, keySize := at+uint64(order.Uint32(raw)), uint64(order.Uint32(raw[4:]))
		if e.value = keyAt + keySize; keySize == 0 || keySize > maxKeyBytes || e.valueSize > maxRowBytes || e.value+e.valueSize > pg.length {
			return nil, false
		}
		if e.key, ok = p.slice(pg, keyAt, keySize); !ok || bytes.Compare(e.key, keys.from) < 0 || keys.to != nil && bytes.Compare(e.key, keys.to) >= 0 {
			return nil, false
		}
		list, keys.from = append(list, e), successor(e.key)
	}
	return list, true
}

// walk visits in order the rows under a page, and passes over the damaged pages. If visit is nil, it reads no values.
func (p *pages) walk(id uint64, keys span, depth int, visit func(row) error) error {
	pg, sound := p.page(id)
	var list []element
	if sound = sound && depth < maxDepth; sound {
		list, sound = p.elements(pg, keys)
	}
	// Only the root of an empty table has no elements.
	if !sound || len(list) == 0 && depth > 0 {
		p.damaged++
		return nil
	}
	for i, e := range list {
		var err error
		if pg.kind == branchPage {
			below := span{e.key, keys.to}
			if i+1 < len(list) {
				below.to = list[i+1].key
			}
			err = p.walk(e.child, below, depth+1, visit)
		} else if visit == nil {
			break
		} else if value, ok := p.slice(pg, e.value, e.valueSize); ok {
			err = visit(row{e.key, value})
		} else {
			p.damaged++
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// checkFreelist looks at the list of free pages that a meta page names. If that list held a page
// twice, or one that is not in the file, bbolt would panic or write rows over each other.
func (p *pages) checkFreelist(meta uint64) {
	order := binary.NativeEndian
	field, _ := p.readAt(meta*p.size+freelistOffset, 8)
	if order.Uint64(field) == noFreelist {
		return
	}
	pg, sound := p.page(order.Uint64(field))
	if sound = sound && pg.kind == freelistPage; sound {
		at, count := uint64(pageHeader), uint64(pg.count)
		if count == 0xffff { // a long list starts with its length
			at, count = at+8, order.Uint64(pg.start[at:])
		}
		var ids []byte
		if sound = count < p.end && at+8*count <= pg.length; sound {
			ids, sound = p.readAt(pg.offset+at, 8*count)
		}
		for last := uint64(1); sound && len(ids) > 0; ids = ids[8:] {
			id := order.Uint64(ids)
			sound, last = id > last && id < p.end, id
		}
	}
	if !sound {
		p.damaged++
	}
}
