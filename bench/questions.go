package main

import (
	"fmt"
	"strings"
)

// question is one of TPC-H's, cut down to its answers and one measure of each.
type question struct {
	keys, measure, from string
	// sampledOnly marks a comparison with an aggregate of many uncertain values, which has too many values to be exact.
	sampledOnly bool
}

// each returns an aggregate for each answer. %s in it stands for the measure.
func (q question) each(aggregate string) string {
	sql := "SELECT " + strings.ReplaceAll(aggregate, "%s", q.measure) + " AS value FROM " + q.from
	if q.keys == "" {
		return sql
	}
	return sql + " GROUP BY " + q.keys
}

// total adds an aggregate up over the answers.
func (q question) total(aggregate string) string {
	return "SELECT coalesce(sum(value), 0)::float8 AS total FROM (" + q.each(aggregate) + ") answer"
}

// questions returns the 22, in order.
func questions() []question {
	const (
		volume   = "l_extendedprice * (1 - l_discount)"
		sales    = "customer, orders, lineitem WHERE c_custkey = o_custkey AND o_orderkey = l_orderkey"
		supplies = "partsupp, supplier, nation WHERE ps_suppkey = s_suppkey AND s_nationkey = n_nationkey"
		regional = "region, " + supplies + " AND n_regionkey = r_regionkey AND r_name = 'R1' AND ps_partkey = p_partkey"
		national = supplies + " AND n_name = 'N11'"
		revenue  = "(SELECT l_suppkey, sum(" + volume + ") AS revenue FROM lineitem" +
			" WHERE l_shipdate >= '1997-04-01' AND l_shipdate < '1997-07-01' GROUP BY l_suppkey)"
		sibling = "SELECT 1 FROM lineitem o WHERE o.l_orderkey = l.l_orderkey AND o.l_suppkey <> l.l_suppkey"
		codes   = "substr(c_phone, 1, 2) IN ('11', '14', '20', '21', '25', '28', '33')"
	)
	year := func(column string, year int) string {
		return fmt.Sprintf(" AND %s >= '%d-01-01' AND %[1]s < '%[3]d-01-01'", column, year, year+1)
	}
	return []question{
		{keys: "l_returnflag, l_linestatus", measure: volume, from: "lineitem WHERE l_shipdate <= '1998-08-20'"},
		{keys: "s_name, p_partkey", measure: "ps_supplycost", from: "part, " + regional +
			" AND p_size = 31 AND p_type LIKE '%C2' AND ps_supplycost = (SELECT min(ps_supplycost)" +
			" FROM " + regional + ")"},
		{keys: "o_orderkey, o_orderdate", measure: volume,
			from: sales + " AND c_mktsegment = 'S4' AND o_orderdate < '1995-03-22' AND l_shipdate > '1995-03-22'"},
		{keys: "o_orderpriority", measure: "1", from: "orders WHERE o_orderdate >= '1996-04-01' AND o_orderdate < " +
			"'1996-07-01' AND EXISTS (SELECT 1 FROM lineitem WHERE l_orderkey = o_orderkey" +
			" AND l_commitdate < l_receiptdate)"},
		{keys: "n_name", measure: volume, from: "region, nation, supplier, " + sales + year("o_orderdate", 1996) +
			" AND l_suppkey = s_suppkey AND c_nationkey = s_nationkey AND s_nationkey = n_nationkey" +
			" AND n_regionkey = r_regionkey AND r_name = 'R4'"},
		{measure: "l_extendedprice * l_discount",
			from: "lineitem WHERE l_discount BETWEEN 0.02 AND 0.04 AND l_quantity < 25" + year("l_shipdate", 1996)},
		{keys: "n1.n_name, n2.n_name, extract(year FROM l_shipdate)", measure: volume,
			from: "nation n1, nation n2, supplier, " + sales + " AND s_suppkey = l_suppkey" +
				" AND s_nationkey = n1.n_nationkey" +
				" AND c_nationkey = n2.n_nationkey AND l_shipdate BETWEEN '1995-01-01' AND '1996-12-31'" +
				" AND (n1.n_name = 'N2' AND n2.n_name = 'N19' OR n1.n_name = 'N19' AND n2.n_name = 'N2')"},
		{keys: "extract(year FROM o_orderdate)", measure: volume,
			from: "part, supplier, nation n1, nation n2, region, " + sales + " AND p_partkey = l_partkey" +
				" AND s_suppkey = l_suppkey AND c_nationkey = n1.n_nationkey AND n1.n_regionkey = r_regionkey" +
				" AND r_name = 'R0' AND s_nationkey = n2.n_nationkey AND p_type = 'A2 B4 C1'" +
				" AND o_orderdate BETWEEN '1995-01-01' AND '1996-12-31'"},
		{keys: "n_name, extract(year FROM o_orderdate)", measure: volume + " - ps_supplycost * l_quantity",
			from: "part, lineitem, orders, " + supplies + " AND ps_suppkey = l_suppkey AND ps_partkey = l_partkey" +
				" AND p_partkey = l_partkey AND o_orderkey = l_orderkey AND p_name LIKE '%c61.%'"},
		{keys: "c_custkey, c_name, n_name", measure: volume, from: "nation, " + sales +
			" AND c_nationkey = n_nationkey" +
			" AND o_orderdate >= '1994-03-01' AND o_orderdate < '1994-06-01' AND l_returnflag = 'R'"},
		{keys: "ps_partkey", measure: "stock", sampledOnly: true,
			from: "(SELECT ps_partkey, sum(ps_supplycost * ps_availqty) AS stock" +
				" FROM " + national + " GROUP BY ps_partkey" +
				" HAVING sum(ps_supplycost * ps_availqty) > (SELECT 3 * avg(ps_supplycost * ps_availqty)" +
				" FROM " + national +
				")) important"},
		{keys: "l_shipmode", measure: "CASE WHEN o_orderpriority IN ('P1', 'P2') THEN 1 ELSE 0 END",
			from: "orders, lineitem WHERE o_orderkey = l_orderkey AND l_shipmode IN ('M3', 'M7')" +
				" AND l_commitdate < l_receiptdate AND l_shipdate < l_commitdate" + year("l_receiptdate", 1996)},
		{keys: "c_count", measure: "1", from: "(SELECT c_custkey, count(o_orderkey) AS c_count" +
			" FROM customer LEFT JOIN" +
			" orders ON c_custkey = o_custkey" +
			" AND o_comment NOT LIKE '%special%requests%' GROUP BY c_custkey) c_orders"},
		{measure: "CASE WHEN p_type LIKE 'A1%' THEN " + volume + " ELSE 0 END",
			from: "lineitem, part WHERE l_partkey = p_partkey AND l_shipdate >= '1997-02-01'" +
				" AND l_shipdate < '1997-03-01'"},
		{keys: "s_suppkey", measure: "revenue", sampledOnly: true, from: "supplier, " + revenue +
			" r WHERE s_suppkey = l_suppkey AND revenue = (SELECT max(revenue) FROM " + revenue + " m)"},
		{keys: "p_brand, p_type, p_size", measure: "1", from: "partsupp, part WHERE p_partkey = ps_partkey" +
			" AND p_brand <> 'Brand#7' AND p_type NOT LIKE 'A5 B2%' AND p_size IN (2, 7, 11, 20, 28, 33, 41, 47)" +
			" AND ps_suppkey NOT IN (SELECT s_suppkey FROM supplier WHERE s_comment LIKE '%Customer%Complaints%')"},
		{measure: "l_extendedprice", sampledOnly: true, from: "lineitem, part WHERE p_partkey = l_partkey" +
			" AND p_brand = 'Brand#19' AND p_container = 'K2 L6'" +
			" AND l_quantity < (SELECT 0.2 * avg(l_quantity) FROM lineitem WHERE l_partkey = p_partkey)"},
		{keys: "c_custkey, o_orderkey", measure: "l_quantity", from: sales +
			" AND o_orderkey IN (SELECT l_orderkey FROM lineitem GROUP BY l_orderkey HAVING sum(l_quantity) > 260)"},
		{measure: volume, from: "lineitem, part WHERE p_partkey = l_partkey AND l_shipmode = 'M4' AND (" +
			"p_brand = 'Brand#5' AND p_container LIKE 'K1%' AND l_quantity BETWEEN 3 AND 13 AND p_size <= 5 OR " +
			"p_brand = 'Brand#16' AND p_container LIKE 'K4%' AND l_quantity BETWEEN 12 AND 22 AND p_size <= 10 OR " +
			"p_brand = 'Brand#22' AND p_container LIKE 'K5%' AND l_quantity BETWEEN 24 AND 34 AND p_size <= 15)"},
		{keys: "s_name", measure: "1", from: "supplier, nation WHERE s_nationkey = n_nationkey AND n_name = 'N16'" +
			" AND s_suppkey IN (SELECT ps_suppkey FROM partsupp WHERE ps_partkey IN" +
			" (SELECT p_partkey FROM part WHERE p_name LIKE 'c28.%') AND ps_availqty > (SELECT 0.5 * sum(l_quantity)" +
			" FROM lineitem WHERE l_partkey = ps_partkey AND l_suppkey = ps_suppkey" + year("l_shipdate", 1996) + "))"},
		{keys: "s_name", measure: "1", from: "supplier, lineitem l, orders, nation WHERE s_suppkey = l.l_suppkey" +
			" AND o_orderkey = l.l_orderkey AND o_orderstatus = 'F' AND l.l_receiptdate > l.l_commitdate" +
			" AND EXISTS (" + sibling + ") AND NOT EXISTS (" + sibling + " AND o.l_receiptdate > o.l_commitdate)" +
			" AND s_nationkey = n_nationkey AND n_name = 'N9'"},
		{keys: "substr(c_phone, 1, 2)", measure: "c_acctbal", sampledOnly: true, from: "customer WHERE " + codes +
			" AND c_acctbal > (SELECT avg(c_acctbal) FROM customer WHERE c_acctbal > 0 AND " + codes + ")" +
			" AND NOT EXISTS (SELECT 1 FROM orders WHERE o_custkey = c_custkey)"},
	}
}
