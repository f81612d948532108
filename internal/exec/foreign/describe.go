package foreign

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strconv"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/types"
)

// What may be sent to a server depends on its tables as they are now, which only its catalog knows. So each statement
// reads that before it is planned.

// instance is what a connection has learnt of its server.
type instance struct {
	encoding string
	// hasCatalog is false for an engine that does not answer as PostgreSQL 12 or later does. Its tables are then
	// taken to be as they are declared, and the fields below are empty.
	hasCatalog bool
	started    string // The time, to the microsecond, which tells one running server from another.
	database   string
	standby    bool
	cluster    string // The system identifier, which a standby shares with its primary. It may be empty.
}

const describeInstance = `SELECT extract(epoch FROM pg_catalog.pg_postmaster_start_time()),
	pg_catalog.current_database(), pg_catalog.pg_is_in_recovery(),
	(SELECT collisdeterministic FROM pg_catalog.pg_collation LIMIT 1)`

func inquire(ctx context.Context, conn *pgconn.PgConn) (instance, error) {
	in := instance{encoding: conn.ParameterStatus("server_encoding")}
	row, err := optionalRow(ctx, conn, describeInstance, 4)
	if row == nil {
		return in, err
	}
	in.hasCatalog, in.started, in.database, in.standby = true, string(row[0]), string(row[1]), string(row[2]) == "t"
	row, err = optionalRow(ctx, conn, "SELECT system_identifier FROM pg_catalog.pg_control_system()", 1)
	if row != nil {
		in.cluster = string(row[0])
	}
	return in, err
}

// optionalRow returns the one row of a query, or nil if the server refuses the query.
func optionalRow(ctx context.Context, conn *pgconn.PgConn, sql string, width int) ([][]byte, error) {
	result := conn.ExecParams(ctx, sql, nil, nil, nil, nil).Read()
	if _, refused := errors.AsType[*pgconn.PgError](result.Err); refused && !conn.IsClosed() {
		return nil, nil
	}
	if result.Err != nil || len(result.Rows) != 1 || len(result.Rows[0]) != width {
		return nil, result.Err
	}
	return result.Rows[0], nil
}

// sameData reports whether two connections reach one database, or it and a standby's copy of it.
func (a instance) sameData(b instance) bool {
	replica := a.cluster != "" && a.cluster == b.cluster && (a.standby || b.standby)
	return a.hasCatalog && a.database == b.database && (a.started == b.started || replica)
}

// remoteTable is a foreign table as its server has it.
type remoteTable struct {
	instance
	oid     string // Empty if the server has no such table, or no catalog.
	isView  bool
	columns map[string]remoteColumn
	members []string // The OIDs of the table and of all its partitions and children.
	layout  layout
	key     string // The column by which Citus distributes it.
}

// remoteColumn is a column as its server has it, with a domain as its base type.
type remoteColumn struct {
	t             types.Type
	collation     string // Its OID, or empty for none or the database's own.
	deterministic bool   // Only the same bytes are equal.
}

// describeTables has a row for each column of the tables in $1 and $2.
const describeTables = `SELECT w.i, c.oid, c.relkind = 'v', a.attname,
	CASE t.typtype WHEN 'd' THEN t.typbasetype ELSE t.oid END,
	CASE t.typtype WHEN 'd' THEN t.typtypmod ELSE a.atttypmod END,
	CASE WHEN o.collname <> 'default' THEN o.oid END, o.collisdeterministic,
	EXISTS (SELECT FROM pg_extension WHERE extname = 'citus'), c.relhassubclass
FROM unnest($1::text[], $2::text[]) WITH ORDINALITY w (nspname, relname, i)
JOIN pg_namespace n ON n.nspname = w.nspname::name
JOIN pg_class c ON c.relnamespace = n.oid AND c.relname = w.relname::name
JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
JOIN pg_type t ON t.oid = a.atttypid
LEFT JOIN pg_collation o ON o.oid = a.attcollation`

const describeMembers = `WITH RECURSIVE member (root, oid) AS (SELECT oid, oid FROM unnest($1::oid[]) oid
	UNION SELECT root, inhrelid FROM member JOIN pg_inherits ON inhparent = oid) SELECT root, oid FROM member`

const describeShards = `SELECT logicalrelid::oid, partmethod, repmodel, colocationid,
	CASE WHEN partkey IS NOT NULL THEN column_to_column_name(logicalrelid, partkey) END
FROM pg_dist_partition WHERE logicalrelid::oid = ANY ($1::oid[])`

// describe returns what a site has for each of some foreign tables.
func (s *Statement) describe(at site, rels []*schema.Relation) ([]*remoteTable, error) {
	server := s.catalog.Server(at.server)
	l, err := s.link(server, at.user)
	if err != nil {
		return nil, err
	}
	tables := make([]*remoteTable, len(rels))
	var schemas, names []string
	for i, rel := range rels {
		tables[i] = &remoteTable{instance: l.instance, columns: map[string]remoteColumn{}}
		schemaName, name := remoteName(s.catalog, rel)
		schemas, names = append(schemas, schemaName), append(names, name)
	}
	if !l.hasCatalog {
		return tables, nil
	}

	citus, inherited := false, false
	err = s.readCatalog(at, describeTables, 10, [][]string{schemas, names}, func(row []string) {
		i, _ := strconv.Atoi(row[0])
		if i < 1 || i > len(tables) {
			return
		}
		oid, _ := strconv.ParseUint(row[4], 10, 32)
		mod, _ := strconv.ParseInt(row[5], 10, 32)
		t := tables[i-1]
		t.oid, t.isView, t.members = row[1], row[2] == "t", []string{row[1]}
		t.columns[row[3]] = remoteColumn{types.Type{OID: types.OID(oid), Mod: int32(mod)}, row[6], row[7] != "f"}
		citus, inherited = row[8] == "t", inherited || row[9] == "t"
	})
	if err == nil && inherited {
		err = s.describeEach(at, tables, describeMembers, 2, func(t *remoteTable, row []string) {
			t.members = append(t.members, row[1])
		})
	}
	if err == nil && citus {
		for _, t := range tables {
			t.layout.placement = onCoordinator
			if t.isView {
				t.layout.placement = unknownPlace
			}
		}
		err = s.describeEach(at, tables, describeShards, 5, (*remoteTable).setShards)
	}
	return tables, err
}

func (t *remoteTable) setShards(row []string) {
	switch method, replication := row[1], row[2]; {
	case method == "h":
		t.layout, t.key = layout{placement: sharded, group: row[3], fromShards: true}, row[4]
	case method == "n" && replication == "t":
		t.layout.placement = everywhere
	default:
		t.layout.placement = unknownPlace
	}
}

// describeEach runs a query on the tables' OIDs, and passes each row to the tables whose OID starts it.
func (s *Statement) describeEach(
	at site, tables []*remoteTable, sql string, width int, visit func(*remoteTable, []string),
) error {
	var oids []string
	for _, t := range tables {
		oids = append(oids, cmp.Or(t.oid, "0"))
	}
	return s.readCatalog(at, sql, width, [][]string{oids}, func(row []string) {
		for _, t := range tables {
			if t.oid == row[0] {
				visit(t, row)
			}
		}
	})
}

// readCatalog runs a query whose parameters are arrays. NULL is the empty string.
func (s *Statement) readCatalog(at site, sql string, width int, arrays [][]string, visit func(row []string)) error {
	var params [][]byte
	for _, texts := range arrays {
		values := make([]types.Value, len(texts))
		for i, text := range texts {
			values[i] = text
		}
		params = append(params, types.AppendText(nil, types.Text.Array(), types.NewArray(types.Text, values), nil))
	}
	server := s.catalog.Server(at.server)
	anyFields := func([]pgconn.FieldDescription) error { return nil }
	return s.query(server, at.user, sql, params, nil, anyFields, func(values [][]byte) error {
		if len(values) != width {
			return errNoCatalog(server)
		}
		row := make([]string, width)
		for i, value := range values {
			row[i] = string(value)
		}
		visit(row)
		return nil
	})
}

func errNoCatalog(server *schema.Server) error {
	return pgerr.New(pgerr.FDWInvalidDataType, `server "%s" does not have PostgreSQL's catalog`, server.Name)
}

// sharesRows reports whether some row could be in both tables.
func (t *remoteTable) sharesRows(other *remoteTable) bool {
	return t.sameData(other.instance) &&
		slices.ContainsFunc(t.members, func(oid string) bool { return slices.Contains(other.members, oid) })
}

// remoteName is where a foreign table is on its server. Without an option, its schema has the same name there.
func remoteName(catalog *schema.Catalog, rel *schema.Relation) (schemaName, name string) {
	return cmp.Or(rel.Options["schema_name"], catalog.Namespace(rel.Namespace).Name),
		cmp.Or(rel.Options["table_name"], rel.Name)
}

func columnName(c *schema.Column) string { return cmp.Or(c.Options["column_name"], c.Name) }
