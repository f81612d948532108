package main

import "fmt"

// The shapes in this file join six tables as TPC-H's queries 5, 8 and 9 do,
// with its proportions and a probability on every row.

// entity is a row of a table other than lineitem.
type entity struct {
	event
	key    string
	parent *entity // A nation's region, a customer's or a supplier's nation, an order's customer.
	number int     // What the filters read.
}

// sale is a row of lineitem and the rows that it refers to.
type sale struct {
	event
	order, part, supplier *entity
	offer                 *event
}

// warehouse makes the eight tables, and returns the rows of lineitem.
func warehouse(g *generator) (sales []*sale) {
	draw := g.drawer(0.5)
	fill := func(t *table, n int, parents []*entity, number func(i int) int) (rows []*entity) {
		for i := range n {
			e := &entity{event: event{draw()}, key: g.key(), number: number(i)}
			if parents == nil {
				t.add(e.key, e.number, e.p)
			} else {
				e.parent = parents[i%len(parents)]
				t.add(e.key, e.parent.key, e.number, e.p)
			}
			rows = append(rows, e)
		}
		return rows
	}
	inTurn := func(i int) int { return i }
	below := func(n int) func(int) int { return func(int) int { return g.IntN(n) } }
	regions := fill(g.table("region", "r_region key, r_number int, p probability"), 5, nil, inTurn)
	nations := fill(g.table("nation", "n_nation key, n_region key, n_number int, p probability"), 25, regions, inTurn)
	suppliers := fill(g.table("supplier", "s_supplier key, s_nation key, s_balance int, p probability"),
		4+g.scaled(1200), nations, below(10_000))
	customers := fill(g.table("customer", "c_customer key, c_nation key, c_balance int, p probability"),
		g.scaled(17_500), nations, below(10_000))
	placed := fill(g.table("orders", "o_order key, o_customer key, o_day int, p probability"), g.scaled(175_000),
		customers, below(2400))
	parts := fill(g.table("part", "p_part key, p_size int, p probability"), g.scaled(23_000), nil, below(50))

	const offersOfPart = 4
	partsupp := g.table("partsupp", "ps_part key, ps_supplier key, p probability")
	var offers []sale
	for _, part := range parts {
		first := g.IntN(len(suppliers))
		for i := range offersOfPart {
			o := sale{
				part:     part,
				supplier: suppliers[(first+i*(len(suppliers)/offersOfPart))%len(suppliers)],
				offer:    &event{draw()},
			}
			partsupp.add(part.key, o.supplier.key, o.offer.p)
			offers = append(offers, o)
		}
	}
	lineitem := g.table("lineitem", "l_order key, l_part key, l_supplier key, p probability")
	for _, order := range placed {
		for range g.between(1, 7) {
			s := offers[g.IntN(len(offers))]
			s.p, s.order = draw(), order
			lineitem.add(order.key, s.part.key, s.supplier.key, s.p)
			sales = append(sales, &s)
		}
	}
	return sales
}

// sixTables makes a workload from the clause that each sale adds to a group, if it adds one.
func sixTables(g *generator, tables [6]string, where, group string, clause func(*sale) (*entity, []*event)) *workload {
	var groups []*entity
	lineage := map[*entity]dnf{}
	for _, s := range warehouse(g) {
		if key, events := clause(s); key != nil {
			if lineage[key] == nil {
				groups = append(groups, key)
			}
			lineage[key] = append(lineage[key], events)
		}
	}
	w, sum := &workload{group: group}, 0.0
	for _, key := range groups {
		w.want, sum = w.want+lineage[key].probability(), sum+lineage[key].sum()
	}
	from, product := tables[0], tables[0]+".p"
	for _, name := range tables[1:] {
		from, product = from+", "+name, product+" * "+name+".p"
	}
	w.from = fmt.Sprintf("FROM %s WHERE %s", from, where)
	return w.plainJoin(product, sum)
}

// tpch5 asks which customers of a region bought from their own nation. The join is cyclic.
func tpch5(g *generator) *workload {
	return sixTables(g, [6]string{"customer", "orders", "lineitem", "supplier", "nation", "region"},
		"c_customer = o_customer AND l_order = o_order AND l_supplier = s_supplier AND c_nation = s_nation"+
			" AND s_nation = n_nation AND n_region = r_region AND r_number = 0 AND o_day < 1200", "c_customer",
		func(s *sale) (*entity, []*event) {
			customer := s.order.parent
			nation := customer.parent
			if nation != s.supplier.parent || nation.parent.number != 0 || s.order.number >= 1200 {
				return nil, nil
			}
			return customer, []*event{
				&customer.event, &s.order.event, &s.event, &s.supplier.event, &nation.event, &nation.parent.event,
			}
		})
}

// tpch8 asks which orders from a region have a small part.
func tpch8(g *generator) *workload {
	return sixTables(g, [6]string{"part", "lineitem", "orders", "customer", "nation", "region"},
		"p_part = l_part AND l_order = o_order AND o_customer = c_customer AND c_nation = n_nation"+
			" AND n_region = r_region AND r_number = 0 AND o_day < 1600 AND p_size < 25", "o_order",
		func(s *sale) (*entity, []*event) {
			customer := s.order.parent
			nation := customer.parent
			if nation.parent.number != 0 || s.order.number >= 1600 || s.part.number >= 25 {
				return nil, nil
			}
			return s.order, []*event{
				&s.part.event, &s.event, &s.order.event, &customer.event, &nation.event, &nation.parent.event,
			}
		})
}

// tpch9 asks which of the smallest parts were sold, through a two-column key.
func tpch9(g *generator) *workload {
	return sixTables(g, [6]string{"part", "supplier", "lineitem", "partsupp", "orders", "nation"},
		"s_supplier = l_supplier AND ps_supplier = l_supplier AND ps_part = l_part AND p_part = l_part"+
			" AND o_order = l_order AND s_nation = n_nation AND p_size < 3", "p_part",
		func(s *sale) (*entity, []*event) {
			if s.part.number >= 3 {
				return nil, nil
			}
			return s.part, []*event{
				&s.part.event, &s.supplier.event, &s.event, s.offer, &s.order.event, &s.supplier.parent.event,
			}
		})
}
