package main

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"

	"github.com/egglogd/egglogd/bench/internal/rig"
)

// shuffle times programs with their rules and atoms in other orders, against the order in which they are written.
func shuffle(b *bench) error {
	fmt.Println("| Program | As written s | Shuffled / as written, by seed | At most | Table sizes |\n|---|--:|---|--:|---|")
	for _, name := range []string{"llama", "eggcc-2mm", "repro-herbie-vanilla"} {
		if !b.only.MatchString(name) {
			continue
		}
		program, err := readProgram(filepath.Join(b.corpus, "egglog"), "tests/"+name+".egg")
		if err != nil {
			return err
		}
		var orders []*contestant
		var results []map[string]int
		for seed := range b.seeds + 1 {
			file, commands := fmt.Sprintf("%s-%d.egg", name, seed), program
			if seed > 0 {
				commands = shuffled(program, rand.New(rand.NewPCG(uint64(seed), 0)))
			}
			if err := b.save(file, join(commands, "\n")+"\n(print-size)\n"); err != nil {
				return err
			}
			printing := b.ours(b.scratch, file)
			if err := printing.run(); err != nil {
				return err
			}
			orders, results = append(orders, b.ours(b.scratch, quiet, file)), append(results, rig.Sizes(printing.output))
		}
		if total(results[0]) == 0 {
			return fmt.Errorf("%s prints no table sizes", name)
		}
		if err := race(b.runs, orders...); err != nil {
			return err
		}
		written := orders[0].seconds()
		var ratios []string
		for _, c := range orders[1:] {
			ratios = append(ratios, fmt.Sprintf("%.2f", c.seconds()/written))
		}
		fmt.Printf("| %s | %.3f | %s | %.2f× | %s |\n", name, written, strings.Join(ratios, ", "),
			slices.MaxFunc(orders[1:], byTime).seconds()/written, agreement(results[0], results[1:]))
	}
	return nil
}

// shuffled reorders the atoms of each rule, and the rules. A rule may pass declarations and
// actions, but stays before the next command that runs rules, binds a global or opens or ends a scope.
func shuffled(program []form, random *rand.Rand) []form {
	mix := func(forms []form) []form {
		forms = slices.Clone(forms)
		random.Shuffle(len(forms), func(i, j int) { forms[i], forms[j] = forms[j], forms[i] })
		return forms
	}
	var commands, rules []form
	for _, command := range program {
		switch command.head() {
		case "rule", "rewrite", "birewrite":
			parts := slices.Clone(command.items)
			for i := 1; i < len(parts); i++ {
				if before := parts[i-1].atom; before == ":when" || i == 1 && before == "rule" {
					parts[i].items = mix(parts[i].items)
				}
			}
			rules = append(rules, form{items: parts})
		case "run", "run-schedule", "let", "push", "pop":
			commands, rules = append(append(commands, mix(rules)...), command), nil
		default:
			commands = append(commands, command)
		}
	}
	return append(commands, mix(rules)...)
}

// agreement says how far the others' table sizes are from those wanted.
func agreement(want map[string]int, others []map[string]int) string {
	var tables, rows int
	for _, got := range others {
		if len(got) != len(want) {
			return "other tables"
		}
		var differing, distance int
		for name, n := range want {
			if d := got[name] - n; d != 0 {
				differing, distance = differing+1, distance+max(d, -d)
			}
		}
		tables, rows = max(tables, differing), max(rows, distance)
	}
	if tables == 0 {
		return "the same"
	}
	return fmt.Sprintf("up to %d of %d differ, by %d of %d rows", tables, len(want), rows, total(want))
}
