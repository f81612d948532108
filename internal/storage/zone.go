package storage

import (
	"math"

	"github.com/probdb/probdb/internal/types"
)

// zoneRows is the number of consecutive rows whose least and greatest integers are kept.
const zoneRows = 1024

// Bounds holds for some rows of a column, deleted ones included. Min is above Max if all are NULL.
type Bounds struct {
	Min, Max int64
	Nulls    bool
}

// Zone is some slots of one chunk, and the bounds of their values.
type Zone struct {
	Span
	Bounds
}

// Zoned is a Table that knows bounds on its integers without reading them.
type Zoned interface {
	// Zones covers the slots in order, for a column of types.KindInt.
	Zones(col int) []Zone
}

// boundsOf computes the bounds of rows [from, to).
func (c *column) boundsOf(from, to int) Bounds {
	b := Bounds{Min: math.MaxInt64, Max: math.MinInt64}
	for i, value := range c.values.Ints[from:to] {
		if c.values.IsNull(from + i) {
			b.Nulls = true
		} else {
			b.Min, b.Max = min(b.Min, value), max(b.Max, value)
		}
	}
	return b
}

// extendZones adds the bounds of the zones that have become full.
func (c *column) extendZones() {
	if c.values.Kind != types.KindInt {
		return
	}
	for from := len(c.zones) * zoneRows; from+zoneRows <= len(c.values.Ints); from += zoneRows {
		c.zones = append(c.zones, c.boundsOf(from, from+zoneRows))
	}
}

// Zones implements Zoned.
func (v *View) Zones(col int) []Zone {
	zones := make([]Zone, 0, v.Slots()/zoneRows+len(v.chunks))
	for i, c := range v.chunks {
		column, start := &c.cols[col], int(v.starts[i])
		for from := 0; from < c.n; from += zoneRows {
			to := min(from+zoneRows, c.n)
			zone := Zone{Span: Span{start + from, start + to}}
			if from/zoneRows < len(column.zones) {
				zone.Bounds = column.zones[from/zoneRows]
			} else {
				zone.Bounds = column.boundsOf(from, to)
			}
			zones = append(zones, zone)
		}
	}
	return zones
}
