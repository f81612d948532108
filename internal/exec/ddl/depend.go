package ddl

import (
	"fmt"
	"slices"

	"github.com/probdb/probdb/internal/catalog/pgcatalog"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/types"
)

// target is something that can be dropped: an object, or a part of a relation.
type target struct {
	object types.OID
	part   part
	column int16     // Of a columnPart or defaultPart.
	member types.OID // Of a constraintPart or indexPart.
}

type part uint8

const (
	wholeObject part = iota
	columnPart
	defaultPart
	constraintPart
	indexPart
	exclusivePart
)

// dependent is a target that cannot outlive another. An automatic one goes
// with it in silence; any other needs CASCADE.
type dependent struct {
	target
	on        target
	automatic bool
}

// dependencies finds what depends on what in one catalog.
type dependencies struct {
	cat       *schema.Catalog
	relations []*schema.Relation
	types     []*schema.Type
	// keysOf lists the primary keys that a view relies on. It is needed only to drop a key and keep its table.
	keysOf func(view *schema.Relation) []types.OID
}

func newDependencies(cat *schema.Catalog) dependencies {
	stored := slices.DeleteFunc(schema.All[*schema.Relation](cat), func(rel *schema.Relation) bool {
		return rel.Kind == schema.Virtual
	})
	return dependencies{cat: cat, relations: stored, types: schema.All[*schema.Type](cat)}
}

// closure returns all that goes when the targets do, and those of them that need CASCADE.
func (d dependencies) closure(targets []target) (doomed []target, cascaded []dependent) {
	seen, silent := map[target]bool{}, map[target]bool{}
	var found []dependent
	var visit func(t target)
	visit = func(t target) {
		if seen[t] {
			return
		}
		seen[t], doomed = true, append(doomed, t)
		for _, next := range d.dependents(t) {
			silent[next.target] = silent[next.target] || next.automatic
			if !seen[next.target] {
				found = append(found, next)
			}
			visit(next.target)
		}
	}
	for _, t := range targets {
		silent[t] = true
		visit(t)
	}
	return doomed, slices.DeleteFunc(found, func(dep dependent) bool {
		return silent[dep.target] || dep.part != wholeObject && seen[target{object: dep.object}]
	})
}

// dependents lists what depends directly on t.
func (d dependencies) dependents(t target) (list []dependent) {
	add := func(dep target, automatic bool) { list = append(list, dependent{dep, t, automatic}) }
	switch o := d.cat.Object(t.object).(type) {
	case *schema.Relation:
		d.onRelation(o, t, add)
		d.onPartitions(o, t, add)
		if t.part == wholeObject {
			d.typesOn(o.OID, add)
		}
	case *schema.Type:
		d.onType(o.OID, add)
	default:
		for _, other := range d.cat.Objects() {
			if contains(o, other) {
				_, automatic := other.(*schema.DefaultACL)
				add(target{object: other.ID()}, automatic)
			}
		}
	}
	return list
}

// contains reports whether inner lives in, or is served by, outer.
func contains(outer, inner schema.Object) bool {
	switch inner := inner.(type) {
	case *schema.Relation:
		return inner.Namespace == outer.ID() || inner.Server == outer.ID()
	case *schema.Type:
		return inner.Namespace == outer.ID()
	case *schema.DefaultACL:
		return inner.Namespace == outer.ID()
	case *schema.Extension:
		return inner.Namespace == outer.ID()
	case *schema.UserMapping:
		return inner.Server == outer.ID()
	case *schema.Server:
		_, isExtension := outer.(*schema.Extension)
		return isExtension && inner.Database == outer.Home()
	}
	return false
}

func (d dependencies) onRelation(rel *schema.Relation, t target, add func(target, bool)) {
	switch t.part {
	case wholeObject, columnPart:
		for _, other := range d.relations {
			onColumn(rel, t.column, other, add)
		}
		if t.part == columnPart {
			ownRulesOn(rel, t.column, add)
		}
	case constraintPart:
		for _, con := range rel.Constraints {
			if con.OID == t.member && (con.Kind == 'p' || con.Kind == 'u') {
				add(target{object: rel.OID, part: indexPart, member: con.Index}, true)
			}
		}
		for _, view := range d.relations {
			if d.keysOf != nil && readsColumn(view.Uses, rel.OID, 0) && slices.Contains(d.keysOf(view), t.member) {
				add(target{object: view.OID}, false)
			}
		}
	case indexPart:
		for _, fk := range d.cat.ReferencesTo(rel.OID) {
			if fk.Constraint.Index == t.member {
				add(target{object: fk.Table.OID, part: constraintPart, member: fk.Constraint.OID}, false)
			}
		}
	}
}

// onColumn adds the parts of other that mention a column of rel or, if num is 0, rel at all.
func onColumn(rel *schema.Relation, num int16, other *schema.Relation, add func(target, bool)) {
	if seq := other.Sequence; seq != nil && seq.OwnedBy == rel.OID && (num == 0 || seq.OwnedByColumn == num) {
		add(target{object: other.OID}, true)
	}
	if readsColumn(other.Uses, rel.OID, num) {
		add(target{object: other.OID}, false)
	}
	for _, c := range other.Columns {
		if !readsColumn(c.Uses, rel.OID, num) {
			continue
		}
		if c.Generated {
			add(target{object: other.OID, part: columnPart, column: c.Num}, false)
		} else {
			add(target{object: other.OID, part: defaultPart, column: c.Num}, false)
		}
	}
	for _, con := range other.Constraints {
		references := con.References == rel.OID && (num == 0 || slices.Contains(con.ReferencedColumns, num))
		if references || other != rel && readsColumn(con.Uses, rel.OID, num) {
			add(target{object: other.OID, part: constraintPart, member: con.OID}, false)
		}
	}
}

// ownRulesOn adds the table's own default, constraints and indexes on a column,
// and the exclusive option, whose loss would change every probability.
func ownRulesOn(rel *schema.Relation, num int16, add func(target, bool)) {
	add(target{object: rel.OID, part: defaultPart, column: num}, true)
	for _, con := range rel.Constraints {
		if slices.Contains(con.Columns, num) || con.Kind != 'f' && con.Index != 0 &&
			indexUses(*rel.Index(con.Index), num) {
			add(target{object: rel.OID, part: constraintPart, member: con.OID}, true)
		}
	}
	for _, index := range rel.AllIndexes() {
		if indexUses(index, num) {
			add(target{object: rel.OID, part: indexPart, member: index.OID}, true)
		}
	}
	if slices.Contains(rel.Exclusive, num) || len(rel.Exclusive) > 0 && rel.Position(num) == rel.Probability() {
		add(target{object: rel.OID, part: exclusivePart}, false)
	}
}

// describe names a target as PostgreSQL's messages do.
func (r *runner) describe(t target) string {
	cat := r.catalog()
	rel, ok := cat.Object(t.object).(*schema.Relation)
	if !ok {
		return describeObject(cat, cat.Object(t.object))
	}
	names := pgcatalog.NamesIn(cat, r.Scope, r.Registry)
	whole := rel.Noun() + " " + names.NameOf(types.RegClass, rel.OID)
	switch t.part {
	case columnPart:
		return fmt.Sprintf("column %s of %s", rel.Columns[rel.Position(t.column)].Name, whole)
	case defaultPart:
		return fmt.Sprintf("default value for column %s of %s", rel.Columns[rel.Position(t.column)].Name, whole)
	case constraintPart:
		i := slices.IndexFunc(rel.Constraints, func(con schema.Constraint) bool { return con.OID == t.member })
		return fmt.Sprintf("constraint %s on %s", rel.Constraints[i].Name, whole)
	case indexPart:
		return "index " + names.NameOf(types.RegClass, t.member)
	case exclusivePart:
		return "exclusive option of " + whole
	}
	return whole
}

func describeObject(cat *schema.Catalog, o schema.Object) string {
	switch o := o.(type) {
	case *schema.Extension:
		return "extension " + o.Name
	case *schema.Server:
		return "server " + o.Name
	case *schema.UserMapping:
		return fmt.Sprintf("user mapping for %s on server %s", granteeName(cat, o.Role),
			cat.In(o.Database).Server(o.Server).Name)
	case *schema.DefaultACL:
		return "default privileges belonging to role " + cat.RoleName(o.Role)
	}
	a := schema.AccessOf(o)
	return a.Noun + " " + a.Name
}

func granteeName(cat *schema.Catalog, role types.OID) string {
	if role == schema.Public {
		return "public"
	}
	return cat.RoleName(role)
}
