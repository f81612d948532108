package pgcatalog

import (
	"slices"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/types"
)

const probabilityComment = "the chance, from 0 to 1, that its row is present"

// describe returns the catalog that lists an object, and its comment.
func describe(o schema.Object) (class types.OID, comment string) {
	switch o := o.(type) {
	case *schema.Relation:
		return pgClass, o.Comment
	case *schema.Type:
		return pgType, o.Comment
	case *schema.Namespace:
		return pgNamespace, o.Comment
	case *schema.Server:
		return pgServer, o.Comment
	case *schema.Extension:
		return pgExtension, o.Comment
	case *schema.Database:
		return pgDatabase, o.Comment
	case *schema.Role:
		return pgAuthID, o.Comment
	}
	return 0, ""
}

func shared(class types.OID) bool { return class == pgDatabase || class == pgAuthID }

// comments passes on the comments of the object with an OID and of its columns.
// Functions, types and users' objects are numbered apart, so there may be several.
func (n names) comments(oid types.OID, found func(address, string)) {
	add := func(class types.OID, column int16, comment string) {
		if comment != "" {
			found(address{class, oid, column}, comment)
		}
	}
	if o := n.cat.Object(oid); o != nil && (o.Home() == 0 || o.Home() == n.cat.Current().OID) {
		class, comment := describe(o)
		add(class, 0, comment)
	}
	if rel := n.cat.Relation(oid); rel != nil {
		for _, c := range rel.Columns {
			add(pgClass, c.Num, c.Comment)
		}
	}
	if _, index := n.index(oid); index != nil {
		add(pgClass, 0, index.Comment)
	}
	if _, con := n.constraint(oid); con != nil {
		add(pgConstraint, 0, con.Comment)
	}
	if con := n.domainCheck(oid); con != nil {
		add(pgConstraint, 0, con.Comment)
	}
	if f := n.routine(fn.ByName, oid); f != nil {
		add(pgProc, 0, f.Doc)
	}
	if f := n.routine(fn.Operator, oid); f != nil {
		add(pgOperator, 0, f.Doc)
	}
	if oid == types.Probability.OID {
		add(pgType, 0, probabilityComment)
	}
	if oid == builtinExtensionOID && n.extension().OID == oid {
		add(pgExtension, 0, extensionComment)
	}
}

// eachComment passes on every comment that the database sees.
func (n names) eachComment(found func(address, string)) {
	seen := map[types.OID]bool{}
	visit := func(oid types.OID) {
		if !seen[oid] {
			seen[oid] = true
			n.comments(oid, found)
		}
	}
	visit(types.Probability.OID)
	visit(builtinExtensionOID)
	for _, o := range n.cat.Objects() {
		visit(o.ID())
	}
	for _, rel := range n.relations() {
		for _, index := range rel.AllIndexes() {
			visit(index.OID)
		}
		for _, con := range rel.Constraints {
			visit(con.OID)
		}
	}
	for _, con := range n.domainChecks() {
		visit(con.OID)
	}
	for _, f := range append(n.routines(fn.ByName), n.routines(fn.Operator)...) {
		if f.Doc != "" {
			visit(f.OID)
		}
	}
}

// wantedComments passes on the comments that the scan needs.
func (s *scan) wantedComments(found func(address, string)) {
	if s.lookup == nil {
		s.eachComment(found)
		return
	}
	var oids []types.OID
	for key := range s.lookup.keys {
		oids = append(oids, types.OID(key.(int64)))
	}
	slices.Sort(oids)
	for _, oid := range slices.Compact(oids) {
		s.comments(oid, found)
	}
}

func (s *scan) descriptions() {
	s.wantedComments(func(a address, comment string) {
		if !shared(a.class) {
			s.emit(row{"objoid": a.oid, "classoid": a.class, "objsubid": a.column, "description": comment})
		}
	})
}

func (s *scan) sharedDescriptions() {
	for _, o := range s.cat.Objects() {
		if class, comment := describe(o); shared(class) && comment != "" {
			s.emit(row{"objoid": o.ID(), "classoid": class, "description": comment})
		}
	}
}

func commentFunctions() []*fn.Function {
	find := func(r reader, oid types.OID, matches func(address) bool) (result any) {
		r.comments(oid, func(a address, comment string) {
			if matches(a) {
				result = comment
			}
		})
		return result
	}
	inCatalog := func(wantShared bool) lookup {
		return func(r reader, a args) any {
			return find(r, a.oid(0), func(at address) bool {
				named := len(a) == 1 || r.cat.ClassIn(schema.PgCatalog, a.text(1)) == at.class
				return named && at.column == 0 && shared(at.class) == wantShared
			})
		}
	}
	return []*fn.Function{
		reading("obj_description", types.Text, inCatalog(false), types.Oid),
		reading("obj_description", types.Text, inCatalog(false), types.Oid, types.Name),
		reading("shobj_description", types.Text, inCatalog(true), types.Oid, types.Name),
		reading("col_description", types.Text, func(r reader, a args) any {
			return find(r, a.oid(0), func(at address) bool { return at.class == pgClass && int(at.column) == a.int(1) })
		}, types.Oid, types.Int4),
	}
}
