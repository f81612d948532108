package main

import (
	"fmt"
	"strconv"
	"time"
)

// This file makes TPC-H's eight tables, with its proportions and distributions and a
// probability on every row. A scale of 1 has six million rows of lineitem.

const money = "numeric(15, 2)"

// shopTables generates the tables.
func shopTables(g *generator) *workload {
	w := &workload{name: "shop"}
	suppliers, customers, parts := g.scaled(10_000), g.scaled(150_000), g.scaled(200_000)
	p := func() float64 { return float64(g.between(10, 990)) / 1000 }
	cents := func(n int) string { return strconv.FormatFloat(float64(n)/100, 'f', 2, 64) }
	label := func(prefix string, kinds int) string { return prefix + strconv.Itoa(g.between(1, kinds)) }
	supplierOf := func(part, i int) int { return (part+i*(suppliers/4+1))%suppliers + 1 }

	region := g.table("region", "r_regionkey int, r_name text, p probability")
	nation := g.table("nation", "n_nationkey int, n_name text, n_regionkey int, p probability")
	for k := range 25 {
		nation.add(k, "N"+strconv.Itoa(k), k%5, 0.9)
		if k < 5 {
			region.add(k, "R"+strconv.Itoa(k), 0.9)
		}
	}
	supplier := g.table("supplier", "s_suppkey int, s_name text, s_nationkey int, s_comment text, p probability")
	for k := 1; k <= suppliers; k++ {
		supplier.add(k, fmt.Sprintf("Supplier#%09d", k), g.IntN(25), sometimes(g, "Customer Complaints"), p())
	}
	customer := g.table("customer", "c_custkey int, c_name text, c_nationkey int, c_phone text, c_acctbal "+money+
		", c_mktsegment text, p probability")
	for k := 1; k <= customers; k++ {
		home := g.IntN(25)
		customer.add(k, fmt.Sprintf("Customer#%09d", k), home, fmt.Sprintf("%d-%d", home+10, g.IntN(1e9)),
			cents(g.between(-99_999, 999_999)), label("S", 5), p())
	}
	part := g.table("part",
		"p_partkey int, p_name text, p_brand text, p_type text, p_size int, p_container text, p probability")
	partsupp := g.table("partsupp", "ps_partkey int, ps_suppkey int, ps_availqty int, ps_supplycost "+money+
		", p probability")
	for k := 1; k <= parts; k++ {
		colours := label("c", 92) + "." + label("c", 92) + "." + label("c", 92) + "." + label("c", 92) + "."
		part.add(k, colours, label("Brand#", 25), label("A", 6)+label(" B", 5)+label(" C", 5), g.between(1, 50),
			label("K", 5)+label(" L", 8), p())
		for i := range 4 {
			partsupp.add(k, supplierOf(k, i), g.between(1, 9999), cents(g.between(100, 100_000)), p())
		}
	}
	orders := g.table("orders", "o_orderkey int, o_custkey int, o_orderstatus text, o_orderdate date, "+
		"o_orderpriority text, o_comment text, p probability")
	lineitem := g.table("lineitem", "l_orderkey int, l_partkey int, l_suppkey int, l_quantity "+money+
		", l_extendedprice "+money+", l_discount "+money+", l_returnflag text, l_linestatus text, l_shipdate date, "+
		"l_commitdate date, l_receiptdate date, l_shipmode text, p probability")
	dates := make([]string, 2600)
	for day := range dates {
		dates[day] = time.Date(1992, 1, 1+day, 0, 0, 0, 0, time.UTC).Format(time.DateOnly)
	}
	const today = 1263 // 1995-06-17
	for n := range g.scaled(1_500_000) {
		key, placed, status := 4*n+1, g.IntN(2406), "F"
		for range g.between(1, 7) {
			item, quantity, shipped := g.between(1, parts), g.between(1, 50), placed+g.between(1, 121)
			received, flag, open := shipped+g.between(1, 30), "N", "F"
			if received <= today {
				flag = []string{"R", "A"}[g.IntN(2)]
			}
			if shipped > today {
				open, status = "O", "O"
			}
			lineitem.add(key, item, supplierOf(item, g.IntN(4)), quantity, cents(quantity*(90_000+item%110_000)),
				cents(g.IntN(11)), flag, open, dates[shipped], dates[placed+g.between(30, 90)], dates[received],
				label("M", 7), p())
		}
		buyer := min(customers, 3*g.IntN(customers/3+1)+g.between(1, 2)) // Every third customer orders nothing.
		orders.add(key, buyer, status, dates[placed], label("P", 5), sometimes(g, "special requests"), p())
	}
	w.tables = g.tables
	return w
}

// sometimes returns a comment that has a phrase once in a hundred times.
func sometimes(g *generator, phrase string) string {
	if g.IntN(100) == 0 {
		return "with " + phrase + " pending"
	}
	return "nothing of note"
}
