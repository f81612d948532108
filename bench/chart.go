package main

import (
	"fmt"
	"math"
	"strings"
	"time"
)

// The chart's measures, in pixels.
const (
	chartWidth = 760
	plotLeft   = 110
	plotRight  = chartWidth - 30
	plotTop    = 76
	rowHeight  = 22
)

// series is one engine's marks.
type series struct {
	label, colour string
	marker        string // An SVG path around the origin.
	time          func(result) time.Duration
}

func chartSeries() []series {
	const circle, square, diamond = "m-5.5 0a5.5 5.5 0 1 0 11 0a5.5 5.5 0 1 0-11 0", "m-4-4h8v8h-8z", "m0-6l6 6l-6 6l-6-6z"
	return []series{
		{"PostgreSQL, baseline", "#7a7a7a", diamond, func(r result) time.Duration { return r.postgres.query }},
		{"DuckDB, baseline", "#e69f00", square, func(r result) time.Duration { return r.duck.query }},
		{"probdb, exact probability", "#0072b2", circle, func(r result) time.Duration { return r.probdb.query }},
	}
}

// chart draws each workload's times as marks on a logarithmic axis.
func chart(results []result) string {
	low, high := decades(results)
	x := func(exponent float64) float64 { return plotLeft + (exponent-low)/(high-low)*(plotRight-plotLeft) }
	bottom := plotTop + rowHeight*len(results)
	var svg strings.Builder
	draw := func(format string, args ...any) { fmt.Fprintf(&svg, format+"\n", args...) }
	draw(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" width="%[1]d" font-family="sans-serif" `+
		`font-size="12" fill="#222">`, chartWidth, bottom+30)
	draw(`<rect width="100%%" height="100%%" fill="#fff"/>`)
	draw(`<text x="%d" y="24" font-size="15" font-weight="bold">Time for one query (logarithmic; further left is `+
		`faster)</text>`, plotLeft)
	for e := low; e <= high; e++ {
		draw(`<path d="M%.1f %dV%d" stroke="#ccc"/>`, x(e), plotTop-6, bottom)
		draw(`<text x="%.1f" y="%d" text-anchor="middle">%v ms</text>`, x(e), bottom+18, math.Pow10(int(e)))
	}
	for i, r := range results {
		y := plotTop + rowHeight*i + rowHeight/2
		draw(`<path d="M%d %dH%d" stroke="#eee"/>`, plotLeft, y, plotRight)
		draw(`<text x="%d" y="%d" text-anchor="end">%s</text>`, plotLeft-12, y+4, r.name)
	}
	all := chartSeries()
	for place, s := range all {
		left := plotLeft + 6 + 200*(len(all)-1-place)
		draw(`<path d="M%d 48%s" fill="%s"/><text x="%d" y="52">%s</text>`, left, s.marker, s.colour, left+12, s.label)
		for i, r := range results {
			if took := s.time(r); took > 0 {
				draw(`<path d="M%.1f %d%s" fill="%s"><title>%s</title></path>`,
					x(logMilliseconds(took)), plotTop+rowHeight*i+rowHeight/2, s.marker, s.colour, milliseconds(took))
			}
		}
	}
	draw("</svg>")
	return svg.String()
}

func logMilliseconds(d time.Duration) float64 { return math.Log10(d.Seconds() * 1e3) }

// decades returns the powers of ten between which all the times lie.
func decades(results []result) (low, high float64) {
	low, high = 0, 1
	for _, r := range results {
		for _, s := range chartSeries() {
			if took := s.time(r); took > 0 {
				low, high = min(low, math.Floor(logMilliseconds(took))), max(high, math.Ceil(logMilliseconds(took)))
			}
		}
	}
	return low, high
}
