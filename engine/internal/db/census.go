package db

import "github.com/egglogd/egglogd/engine/internal/budget"

// CountClasses counts the classes that have an e-node. It reads every e-node, and the database must be canonical.
func (d *DB) CountClasses() (classes int) {
	mem := d.Budget.Open()
	defer mem.Close()
	seen := budget.Make[uint64](mem, (d.Classes()+63)/64)
	for _, t := range d.Tables {
		if d.Budget.Tick(); !t.Nodes {
			continue
		}
		for row := range t.Len() {
			if d.Budget.Tick(); t.Dead(row) {
				continue
			}
			if class := t.Out(row); !has(seen, class) {
				seen[class/64] |= 1 << (class % 64)
				classes++
			}
		}
	}
	return classes
}
