package pgcatalog

import (
	"slices"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan"
	"github.com/probdb/probdb/internal/types"
)

// address names an object, or one of its columns, by the catalog that lists it.
type address struct {
	class, oid types.OID
	column     int16
}

// The kinds of dependency, as in pg_depend.deptype.
const (
	normal    = "n"
	automatic = "a"
	internal  = "i"
	member    = "e"
)

func (s *scan) depends(from, on address, kind string) {
	if on.oid >= schema.FirstFreeOID || kind == member || on.class == pgWrapper ||
		on.class == pgNamespace && on.oid != schema.PgCatalog {
		s.emit(row{"classid": from.class, "objid": from.oid, "objsubid": from.column,
			"refclassid": on.class, "refobjid": on.oid, "refobjsubid": on.column, "deptype": kind})
	}
}

// dependsOnColumns records a dependency on each column or, without any, on the relation.
func (s *scan) dependsOnColumns(from address, rel types.OID, columns []int16, kind string) {
	if len(columns) == 0 {
		columns = []int16{0}
	}
	for _, num := range columns {
		s.depends(from, address{pgClass, rel, num}, kind)
	}
}

func (s *scan) dependsOnUses(from address, uses []schema.Dependency) {
	for _, use := range uses {
		if types.IsUserType(use.Relation) {
			s.depends(from, address{class: pgType, oid: use.Relation}, normal)
		} else {
			s.dependsOnColumns(from, use.Relation, use.Columns, normal)
		}
	}
}

// dependencies lists what pg_dump needs to put objects in order, and what ties
// a sequence to its column. Dependencies on built-in objects are left out.
func (s *scan) dependencies() {
	extension := address{class: pgExtension, oid: s.extension().OID}
	wrapper := address{class: pgWrapper, oid: wrapperOID}
	s.depends(wrapper, extension, member)
	s.depends(extension, address{class: pgNamespace, oid: s.extension().Namespace}, normal)
	for _, server := range schema.All[*schema.Server](s.cat) {
		s.depends(address{class: pgServer, oid: server.OID}, wrapper, normal)
	}
	for _, m := range schema.All[*schema.UserMapping](s.cat) {
		s.depends(address{class: pgUserMapping, oid: m.OID}, address{class: pgServer, oid: m.Server}, normal)
	}
	for _, d := range schema.All[*schema.DefaultACL](s.cat) {
		if d.Namespace != 0 {
			s.depends(address{class: pgDefaultACL, oid: d.OID}, address{class: pgNamespace, oid: d.Namespace},
				automatic)
		}
	}
	for _, rel := range s.relations() {
		if rel.Kind != schema.Virtual {
			s.relationDependencies(rel)
			s.keyDependencies(rel)
		}
	}
	s.typeDependencies()
	for d := range s.columnDefaults(s.relations()) {
		self := address{class: pgAttrDef, oid: d.oid}
		s.depends(self, address{pgClass, d.rel.OID, d.column.Num}, choose(d.column.Generated, internal, automatic))
		s.dependsOnUses(self, d.column.Uses)
	}
}

func (s *scan) relationDependencies(rel *schema.Relation) {
	self := address{class: pgClass, oid: rel.OID}
	s.depends(self, address{class: pgNamespace, oid: rel.Namespace}, normal)
	if rel.RowType != 0 {
		s.depends(address{class: pgType, oid: rel.RowType}, self, internal)
	}
	s.depends(self, address{class: pgClass, oid: rel.Parent}, automatic)
	for _, c := range rel.Columns {
		s.depends(address{pgClass, rel.OID, c.Num}, address{class: pgType, oid: c.UserType()}, normal)
	}
	switch relKind(rel) {
	case schema.View, materializedView:
		rule := address{class: pgRewrite, oid: rel.OID}
		s.depends(rule, self, internal)
		s.dependsOnUses(rule, rel.Uses)
		keys, _ := sqlplan.KeysOfView(s.binding(rel), rel) // A view that does not bind holds on to no key.
		for _, key := range keys {
			s.depends(rule, address{class: pgConstraint, oid: key}, normal)
		}
	case schema.Foreign:
		s.depends(self, address{class: pgServer, oid: rel.Server}, normal)
	case schema.Sequence:
		if o := rel.Sequence; o.OwnedBy != 0 {
			s.depends(self, address{pgClass, o.OwnedBy, o.OwnedByColumn},
				choose(s.feedsIdentity(rel), internal, automatic))
		}
	}
}

func (n names) feedsIdentity(sequence *schema.Relation) bool {
	table := n.cat.Relation(sequence.Sequence.OwnedBy)
	return table != nil && table.Columns[table.Position(sequence.Sequence.OwnedByColumn)].Sequence == sequence.OID
}

func (s *scan) keyDependencies(rel *schema.Relation) {
	for _, index := range rel.AllIndexes() {
		self := address{class: pgClass, oid: index.OID}
		s.dependsOnUses(self, index.Uses)
		if con := constraintOf(rel, &index); con != nil {
			s.depends(self, address{class: pgConstraint, oid: con.OID}, internal)
		} else {
			s.dependsOnColumns(self, rel.OID, index.Columns, automatic)
		}
	}
	for _, con := range rel.Constraints {
		self := address{class: pgConstraint, oid: con.OID}
		s.dependsOnColumns(self, rel.OID, con.Columns, automatic)
		s.dependsOnUses(self, con.Uses)
		if con.Kind == 'f' {
			s.dependsOnColumns(self, con.References, con.ReferencedColumns, normal)
			s.depends(self, address{class: pgClass, oid: con.Index}, normal)
		}
	}
}

// sharedDependencies lists what each role, other than a built-in one, owns or has been granted.
func (s *scan) sharedDependencies() {
	for _, o := range s.cat.Objects() {
		class, _ := describe(o)
		add := func(role types.OID, kind string) {
			if role >= schema.FirstFreeOID {
				s.emit(row{
					"dbid":       o.Home(),
					"classid":    class,
					"objid":      o.ID(),
					"refclassid": pgAuthID,
					"refobjid":   role,
					"deptype":    kind,
				})
			}
		}
		access := schema.AccessOf(o)
		add(access.Owner, "o")
		for _, g := range slices.Concat(access.ACL, schema.ColumnGrants(o)) {
			if g.Grantee != access.Owner {
				add(g.Grantee, "a")
			}
		}
	}
}
