package rig

import (
	"regexp"
	"strconv"
)

var (
	sizeList = regexp.MustCompile(`\((?:\s*\([^\s()]+ \d+\))+\s*\)`)
	sizePair = regexp.MustCompile(`\(([^\s()]+) (\d+)\)`)
)

// Sizes returns the rows of each table, from the last (print-size) in some output.
func Sizes(output string) map[string]int {
	rows := map[string]int{}
	if lists := sizeList.FindAllString(output, -1); len(lists) > 0 {
		for _, pair := range sizePair.FindAllStringSubmatch(lists[len(lists)-1], -1) {
			rows[pair[1]], _ = strconv.Atoi(pair[2]) // the pattern admits only digits
		}
	}
	return rows
}
