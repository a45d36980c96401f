package main

import (
	"bytes"
	"cmp"
	"fmt"
	"html"
	"math"
	"slices"
)

type bar struct {
	name    string
	speedup float64
}

// chart draws speed-ups as SVG bars from the greatest down, on a logarithmic scale that starts at the reference's speed.
func chart(bars []bar, mean float64) []byte {
	const width, left, right, top, step = 760, 200, 700, 64, 22
	bars = slices.SortedFunc(slices.Values(bars), func(a, b bar) int { return cmp.Compare(b.speedup, a.speedup) })
	low := min(math.Floor(math.Log2(bars[len(bars)-1].speedup)), 0)
	high := max(math.Ceil(math.Log2(bars[0].speedup)), 1)
	x := func(speedup float64) float64 { return left + (right-left)*(math.Log2(speedup)-low)/(high-low) }
	bottom := top + step*len(bars)

	var svg bytes.Buffer
	text := func(x float64, y int, anchor, content string) {
		fmt.Fprintf(&svg, `<text x="%.1f" y="%d" text-anchor="%s" fill="#222">%s</text>`+"\n", x, y, anchor, html.EscapeString(content))
	}
	box := func(x, width float64, y, height int, color string) {
		fmt.Fprintf(&svg, `<rect x="%.1f" y="%d" width="%.1f" height="%d" fill="%s"/>`+"\n", x, y, width, height, color)
	}
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" font-family="sans-serif" font-size="13">`+"\n",
		width, bottom+32)
	box(0, width, 0, bottom+32, "#fff")
	text(width/2, 24, "middle", "egglogd's speed-up over the reference at its best setting (logarithmic scale)")
	for power := low; power <= high; power++ {
		tick := math.Exp2(power)
		box(x(tick), 1, top-4, bottom-top+6, "#ddd")
		text(x(tick), bottom+18, "middle", fmt.Sprintf("%g×", tick))
	}
	box(x(mean)-1, 2, top-10, bottom-top+12, "#d9822b")
	text(x(mean), top-15, "middle", fmt.Sprintf("geometric mean %.1f×", mean))
	for i, b := range bars {
		y, from, to := top+step*i, x(min(b.speedup, 1)), x(max(b.speedup, 1))
		text(left-8, y+13, "end", b.name)
		box(to, 48, y, step-5, "#fff") // keeps the lines out of the figure
		box(from, to-from, y, step-5, "#3b6ea5")
		text(to+5, y+13, "start", fmt.Sprintf("%.1f×", b.speedup))
	}
	svg.WriteString("</svg>\n")
	return svg.Bytes()
}
