package ddl

import (
	"fmt"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
)

// Each index and constraint of a partitioned table has a part in every partition, and the parts do the work.

// ruleOIDs lists a table's indexes and constraints.
func ruleOIDs(rel *schema.Relation) (oids []types.OID) {
	for _, index := range rel.AllIndexes() {
		oids = append(oids, index.OID)
	}
	for _, con := range rel.Constraints {
		oids = append(oids, con.OID)
	}
	return oids
}

// spread gives each partition its part of the rules that the table has gained since it had those of before. With
// only, the parts of its indexes are left to ALTER INDEX ... ATTACH PARTITION.
func (t *tableEdit) spread(before []types.OID, only bool) error {
	if t.rel.Kind != schema.Partitioned {
		return nil
	}
	gained := slices.DeleteFunc(ruleOIDs(t.rel), func(oid types.OID) bool { return slices.Contains(before, oid) })
	for _, index := range t.rel.AllIndexes() {
		lacking := func(num int16) bool { return !slices.Contains(index.Columns, num) }
		if (index.Unique || index.Deferrable) && slices.ContainsFunc(t.rel.Partitioning.Columns, lacking) {
			return pgerr.New(pgerr.FeatureNotSupported,
				"unique constraint on partitioned table must include all partitioning columns")
		}
		if only {
			gained = slices.DeleteFunc(gained, func(oid types.OID) bool { return oid == index.OID })
		}
	}
	if err := t.save(); err != nil {
		return err
	}
	return each(t.catalog().Partitions(t.rel), func(child *schema.Relation) error {
		return t.edit(child).inherit(t.rel, gained)
	})
}

// inherit gives a partition its parts of some of its parent's rules. One of its own that is alike becomes the part.
func (t *tableEdit) inherit(parent *schema.Relation, rules []types.OID) error {
	before := ruleOIDs(t.rel)
	for _, index := range parent.AllIndexes() {
		if slices.Contains(rules, index.OID) {
			if err := t.inheritIndex(parent, index); err != nil {
				return err
			}
		}
	}
	for _, con := range parent.Constraints {
		if slices.Contains(rules, con.OID) && (con.Kind == 'c' || con.Kind == 'f') {
			if err := t.inheritConstraint(parent, con); err != nil {
				return err
			}
		}
	}
	if err := t.save(); err != nil {
		return err
	}
	return t.spread(before, false)
}

// indexShape describes an index without its names and OIDs.
func indexShape(table *schema.Relation, index schema.Index) string {
	var kind byte
	if con := constraintOfIndex(table, index.OID); con != nil {
		kind = con.Kind
	}
	keys := make([]schema.IndexKey, len(index.Columns))
	for i, key := range index.Keys {
		key.Hidden, key.Type = 0, types.Type{}
		keys[i] = key
	}
	return fmt.Sprintf("%#v", []any{kind, table.ColumnNames(index.Columns), table.ColumnNames(index.Include), keys,
		index.Unique, index.Deferrable, index.Method, index.Where})
}

func (t *tableEdit) inheritIndex(parent *schema.Relation, whole schema.Index) error {
	shape := indexShape(parent, whole)
	alike := func(index schema.Index) bool { return index.Parent == 0 && indexShape(t.rel, index) == shape }
	if !slices.ContainsFunc(t.rel.AllIndexes(), alike) {
		if err := t.copyIndex(parent, whole); err != nil {
			return err
		}
	}
	indexes := t.rel.AllIndexes()
	t.linkIndex(indexes[slices.IndexFunc(indexes, alike)].OID, parent, whole.OID)
	return nil
}

// linkIndex makes one of the table's indexes, with its constraint, a part of one of its parent's.
func (t *tableEdit) linkIndex(part types.OID, parent *schema.Relation, whole types.OID) {
	t.rel.Index(part).Parent = whole
	if con := constraintOfIndex(parent, whole); con != nil {
		constraintOfIndex(t.rel, part).Parent = con.OID
	}
}

// attachIndex is ALTER INDEX ... ATTACH PARTITION.
func (r *runner) attachIndex(whole class, name schema.Name) error {
	isPart := func(index schema.Index) bool { return index.Parent == whole.index.OID }
	part, err := r.ownedClass(stmt.Object{Kind: stmt.KindIndex, Name: name})
	switch {
	case err != nil || part.index.Parent == whole.index.OID:
		return err
	case part.rel.Parent != whole.rel.OID, part.index.Parent != 0, slices.ContainsFunc(part.rel.AllIndexes(), isPart):
		return pgerr.New(pgerr.ObjectNotInPrerequisiteState, `cannot attach index "%s" as a partition of index "%s"`,
			part.name(), whole.name())
	case indexShape(part.rel, *part.index) != indexShape(whole.rel, *whole.index):
		return pgerr.New(pgerr.InvalidObjectDefinition, `cannot attach index "%s" as a partition of index "%s"`,
			part.name(), whole.name()).WithDetail("The index definitions do not match.")
	}
	t := r.edit(part.rel)
	t.linkIndex(part.index.OID, whole.rel, whole.index.OID)
	return t.save()
}

// inheritConstraint does for a check or a foreign key what inheritIndex does.
func (t *tableEdit) inheritConstraint(parent *schema.Relation, whole schema.Constraint) error {
	part := whole
	part.OID, part.Parent, part.Comment, part.Columns = t.Txn.NewOID(), whole.OID, "", nil
	for _, num := range whole.Columns {
		part.Columns = append(part.Columns, t.rel.Columns[parent.Position(num)].Num)
	}
	for i, own := range t.rel.Constraints {
		sameKey := own.Kind == 'f' && own.Index == part.Index && slices.Equal(own.Columns, part.Columns) &&
			slices.Equal(own.ReferencedColumns, part.ReferencedColumns) && own.MatchFull == part.MatchFull &&
			own.OnDelete == part.OnDelete && own.OnUpdate == part.OnUpdate &&
			own.Deferrable == part.Deferrable && own.Deferred == part.Deferred
		sameCheck := own.Kind == 'c' && own.Name == part.Name && own.Check == part.Check
		if own.Parent == 0 && (sameKey || sameCheck) {
			t.rel.Constraints[i].Parent, t.rel.Constraints[i].NotValid = whole.OID, own.NotValid && whole.NotValid
			if own.NotValid && !whole.NotValid {
				return t.validateConstraint(own.Name)
			}
			return nil
		}
	}
	if t.rel.Constraint(part.Name) != nil {
		return t.duplicateConstraint(part.Name)
	}
	if part.Kind == 'c' {
		if err := t.defineCheck(&part, whole.Check); err != nil {
			return err
		}
	}
	t.rel.Constraints = append(t.rel.Constraints, part)
	if part.NotValid {
		return nil
	}
	return t.validateConstraint(part.Name)
}

// checkPartitionChange refuses a change that would make a partition differ from its parent, or alter a key.
func (t *tableEdit) checkPartitionChange(c stmt.Change) error {
	refuse := func(code, what string) error { return pgerr.New(code, `cannot %s of partition "%s"`, what, t.rel.Name) }
	at, parent := t.rel.Find(c.Name), t.catalog().Relation(t.rel.Parent)
	switch con := t.rel.Constraint(c.Name); {
	case parent == nil:
	case c.Action == stmt.AddColumn:
		return refuse(pgerr.WrongObjectType, "add to the columns")
	case at >= 0 && (c.Action == stmt.DropColumn || c.Action == stmt.SetType || c.Action == stmt.DropExpression),
		at >= 0 && c.Action == stmt.DropNotNull && parent.Columns[at].NotNull:
		return refuse(pgerr.InvalidTableDefinition, "change an inherited column")
	case con != nil && con.Parent != 0 && (c.Action == stmt.DropConstraint || c.Action == stmt.AlterConstraint):
		return refuse(pgerr.InvalidTableDefinition, "change an inherited constraint")
	}
	if at < 0 || c.Action != stmt.DropColumn && c.Action != stmt.SetType {
		return nil
	}
	return each(t.catalog().PartitionTree(t.rel), func(rel *schema.Relation) error {
		if isPartitionKey(rel, rel.Columns[at].Num) {
			return pgerr.New(pgerr.InvalidTableDefinition,
				`cannot change column "%s" because it is part of the partition key of relation "%s"`, c.Name, rel.Name)
		}
		return nil
	})
}

func isPartitionKey(rel *schema.Relation, num int16) bool {
	return rel.Partitioning != nil && slices.Contains(rel.Partitioning.Columns, num)
}

// changeTree makes a change to a table and to its partitions.
func (t *tableEdit) changeTree(c stmt.Change, only bool) error {
	before, width := ruleOIDs(t.rel), len(t.rel.Columns)
	if err := t.change(c); err != nil {
		return err
	}
	if err := t.save(); err != nil || t.rel.Kind != schema.Partitioned {
		return err
	}
	for _, child := range t.catalog().Partitions(t.rel) {
		own, follows := c, false
		switch c.Action {
		case stmt.AddColumn:
			if c.Column.Identity != nil {
				return pgerr.New(pgerr.InvalidTableDefinition,
					"cannot add an identity column to a table with partitions")
			}
			follows = len(t.rel.Columns) > width
			if follows {
				own.Column = inheritedColumn(t.rel.Columns[width])
			}
		case stmt.SetDefault:
			follows = !only
		case stmt.SetType, stmt.SetNotNull, stmt.DropNotNull, stmt.DropExpression:
			follows = true
		case stmt.ValidateConstraint, stmt.AlterConstraint:
			whole := t.rel.Constraint(c.Name).OID
			at := slices.IndexFunc(child.Constraints, func(con schema.Constraint) bool { return con.Parent == whole })
			follows = at >= 0
			if follows {
				own.Name = child.Constraints[at].Name
			}
		}
		if only && needsPartitions(c, child) {
			return pgerr.New(pgerr.InvalidTableDefinition, `this change must be made to partition "%s" too`,
				child.Name).WithHint("Do not specify the ONLY keyword.")
		}
		if follows {
			if err := t.edit(child).changeTree(own, false); err != nil {
				return err
			}
		}
	}
	return t.spread(before, only)
}

// needsPartitions reports whether a change cannot be made to a partitioned table alone.
func needsPartitions(c stmt.Change, child *schema.Relation) bool {
	switch c.Action {
	case stmt.AddColumn, stmt.SetType, stmt.DropNotNull, stmt.DropColumn:
		return true
	case stmt.SetNotNull:
		return slices.ContainsFunc(child.Columns, func(col schema.Column) bool {
			return col.Name == c.Name && !col.NotNull
		})
	}
	return c.Action == stmt.AddConstraint && c.Constraint.Kind == 'c'
}

// onPartitions adds the parts that a partitioned table, or something of it, has in its partitions.
func (d dependencies) onPartitions(rel *schema.Relation, t target, add func(target, bool)) {
	if t.part == columnPart && isPartitionKey(rel, t.column) { // Only its domain can take it along.
		add(target{object: rel.OID}, false)
	}
	for _, child := range d.cat.Partitions(rel) {
		switch t.part {
		case wholeObject:
			add(target{object: child.OID}, true)
		case columnPart:
			add(target{object: child.OID, part: columnPart, column: child.Columns[rel.Position(t.column)].Num}, true)
		case constraintPart, indexPart:
			for _, con := range child.Constraints {
				if con.Parent == t.member {
					add(target{object: child.OID, part: constraintPart, member: con.OID}, true)
				}
			}
			for _, index := range child.AllIndexes() {
				if index.Parent == t.member {
					add(target{object: child.OID, part: indexPart, member: index.OID}, true)
				}
			}
		}
	}
}

// renameInPartitions returns the tables beneath one, with a column or a check renamed as it has been there.
func (r *runner) renameInPartitions(rel *schema.Relation, s *stmt.Rename) (renamed []schema.Object, _ error) {
	con := rel.Constraint(s.Part)
	isCheck := s.PartKind == stmt.KindConstraint && con != nil && con.Kind == 'c'
	switch {
	case s.PartKind != stmt.KindColumn && !isCheck:
		return nil, nil
	case rel.Parent != 0 && (!isCheck || con.Parent != 0):
		return nil, pgerr.New(pgerr.InvalidTableDefinition, `cannot rename inherited %s "%s"`, s.PartKind, s.Part)
	}
	for _, child := range r.catalog().PartitionTree(rel)[1:] {
		t := r.edit(child)
		rename := t.renameColumn
		if isCheck {
			rename = t.renameConstraint
		}
		if err := rename(s.Part, s.To); err != nil {
			return nil, err
		}
		renamed = append(renamed, t.rel)
	}
	return renamed, nil
}
