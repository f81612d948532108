package schema

import (
	"cmp"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/probdb/probdb/internal/types"
)

// Catalog is an immutable snapshot of the cluster's metadata, seen from one
// database. It is safe for concurrent use. Lookups return nil for what does not
// exist or belongs to another database, and lists are in order of OID.
type Catalog struct {
	*state
	db types.OID
	// rights is a later snapshot that decides what roles may do, or nil. See WithRights.
	rights *Catalog
}

// state is what the views of one snapshot from different databases share.
type state struct {
	version  uint64
	versions *atomic.Uint64 // Shared by all that descend from one New.
	objects  cowMap[types.OID, Object]
	names    cowMap[nameKey, types.OID]
	parents  cowMap[types.OID, types.OID] // From an index or constraint to its table.
	// constraints counts the table constraints with each name in a schema.
	constraints cowMap[nameKey, int]
	derived     *derived
}

// derived holds what is computed from a state on first use.
type derived struct {
	once        sync.Once
	sorted      []Object
	others      []Object // Those that are not relations.
	foreignKeys map[types.OID][]ForeignKey
	numbering   numbering
}

// ForeignKey is a foreign key constraint with the table that declares it.
type ForeignKey struct {
	Table      *Relation
	Constraint *Constraint
}

// New returns a catalog of the built-in schemas and roles and the given virtual
// relations. None of these is ever stored. It is seen from no database; see In.
func New(system ...*Relation) *Catalog {
	c := &Catalog{state: &state{
		versions:    new(atomic.Uint64),
		objects:     newCowMap[types.OID, Object](),
		names:       newCowMap[nameKey, types.OID](),
		parents:     newCowMap[types.OID, types.OID](),
		constraints: newCowMap[nameKey, int](),
	}}
	objects := builtins()
	for _, r := range system {
		objects = append(objects, r)
	}
	return c.With(objects...)
}

// In returns the same snapshot seen from the given database.
func (c *Catalog) In(database types.OID) *Catalog {
	if c.db == database {
		return c
	}
	other := &Catalog{state: c.state, db: database}
	if c.rights != nil {
		other.rights = c.rights.In(database)
	}
	return other
}

// WithRights returns the same objects, with privileges and memberships checked against a later snapshot. So a
// REVOKE reaches a transaction that still reads older data.
func (c *Catalog) WithRights(latest *Catalog) *Catalog {
	s := *c.state
	s.version = s.versions.Add(1)
	return &Catalog{state: &s, db: c.db, rights: latest.In(c.db)}
}

// Version differs between any two snapshots that descend from the same New,
// also between those of concurrent transactions.
func (c *Catalog) Version() uint64 { return c.version }

// With returns a copy in which the objects replace any with the same OIDs.
// They may belong to any database.
func (c *Catalog) With(objects ...Object) *Catalog {
	s := c.fork()
	for _, o := range objects {
		s.remove(o.ID())
		s.add(o)
	}
	next := &Catalog{state: s, db: c.db}
	if c.rights != nil {
		next.rights = c.rights.With(objects...)
	}
	return next
}

// Without returns a copy that lacks the objects with the given OIDs.
func (c *Catalog) Without(oids ...types.OID) *Catalog {
	s := c.fork()
	for _, oid := range oids {
		s.remove(oid)
	}
	next := &Catalog{state: s, db: c.db}
	if c.rights != nil {
		next.rights = c.rights.Without(oids...)
	}
	return next
}

func (s *state) fork() *state {
	next := *s
	next.version, next.derived = s.versions.Add(1), new(derived)
	return &next
}

func (s *state) add(o Object) {
	s.objects.set(o.ID(), o)
	s.names.set(o.key(), o.ID())
	if r, ok := o.(*Relation); ok {
		for _, index := range r.AllIndexes() {
			s.names.set(nameKey{classRelation, r.Namespace, index.Name}, index.OID)
			s.parents.set(index.OID, r.OID)
		}
		for _, con := range r.Constraints {
			s.parents.set(con.OID, r.OID)
			s.countConstraint(r.Namespace, con.Name, 1)
		}
	}
}

func (s *state) remove(oid types.OID) {
	o := s.objects.get(oid)
	if o == nil {
		return
	}
	s.objects.remove(oid)
	s.releaseName(o.key(), oid)
	if r, ok := o.(*Relation); ok {
		for _, index := range r.AllIndexes() {
			s.releaseName(nameKey{classRelation, r.Namespace, index.Name}, index.OID)
			s.parents.remove(index.OID)
		}
		for _, con := range r.Constraints {
			s.parents.remove(con.OID)
			s.countConstraint(r.Namespace, con.Name, -1)
		}
	}
}

func (s *state) countConstraint(namespace types.OID, name string, change int) {
	key := nameKey{scope: namespace, name: name}
	if count := s.constraints.get(key) + change; count > 0 {
		s.constraints.set(key, count)
	} else {
		s.constraints.remove(key)
	}
}

// ConstraintsNamed returns how many constraints of a schema's tables have a name.
func (c *Catalog) ConstraintsNamed(namespace types.OID, name string) int {
	return c.constraints.get(nameKey{scope: namespace, name: name})
}

// releaseName frees a name unless another object has taken it meanwhile, so
// that a transaction's changes may be applied in any order.
func (s *state) releaseName(key nameKey, holder types.OID) {
	if s.names.get(key) == holder {
		s.names.remove(key)
	}
}

func (s *state) derive() *derived {
	d := s.derived
	d.once.Do(func() {
		d.sorted = slices.SortedFunc(s.objects.values(), func(a, b Object) int { return cmp.Compare(a.ID(), b.ID()) })
		d.foreignKeys = map[types.OID][]ForeignKey{}
		for _, o := range d.sorted {
			r, ok := o.(*Relation)
			if !ok {
				d.others = append(d.others, o)
				continue
			}
			for i, con := range r.Constraints {
				if con.Kind == 'f' {
					key := ForeignKey{r, &r.Constraints[i]}
					d.foreignKeys[con.References] = append(d.foreignKeys[con.References], key)
				}
			}
		}
	})
	return d
}

// Object returns the object with the given OID, whichever database holds it.
func (c *Catalog) Object(oid types.OID) Object { return c.objects.get(oid) }

// Objects lists the objects of all databases. The caller must not change it.
func (c *Catalog) Objects() []Object { return c.derive().sorted }

// Conflict returns another object that holds the name of o or of one of its
// indexes, or nil if there is none.
func (c *Catalog) Conflict(o Object) Object {
	keys := []nameKey{o.key()}
	if r, ok := o.(*Relation); ok {
		for _, index := range r.AllIndexes() {
			keys = append(keys, nameKey{classRelation, r.Namespace, index.Name})
		}
	}
	for _, key := range keys {
		holder := c.names.get(key)
		holder = cmp.Or(c.parents.get(holder), holder)
		if holder != 0 && holder != o.ID() {
			return c.Object(holder)
		}
	}
	return nil
}

func (c *Catalog) sees(o Object) bool { return o.Home() == 0 || o.Home() == c.db }

func byOID[T Object](c *Catalog, oid types.OID) (found T) {
	if o, ok := c.objects.get(oid).(T); ok && c.sees(o) {
		return o
	}
	return found
}

func byName[T Object](c *Catalog, key nameKey) T { return byOID[T](c, c.names.get(key)) }

// All lists the objects of one type, such as *Relation, that c's database sees.
func All[T Object](c *Catalog) []T {
	objects := c.Objects()
	if _, takesRelations := Object((*Relation)(nil)).(T); !takesRelations {
		objects = c.derive().others
	}
	var list []T
	for _, o := range objects {
		if t, ok := o.(T); ok && c.sees(o) {
			list = append(list, t)
		}
	}
	return list
}

// Current returns the database that the catalog is seen from.
func (c *Catalog) Current() *Database { return c.Database(c.db) }

// Database looks a database up by OID.
func (c *Catalog) Database(oid types.OID) *Database { return byOID[*Database](c, oid) }

// DatabaseNamed looks a database up by name.
func (c *Catalog) DatabaseNamed(name string) *Database {
	return byName[*Database](c, nameKey{classDatabase, 0, name})
}

// Role looks a role up by OID.
func (c *Catalog) Role(oid types.OID) *Role { return byOID[*Role](c, oid) }

// RoleNamed looks a role up by name.
func (c *Catalog) RoleNamed(name string) *Role { return byName[*Role](c, nameKey{classRole, 0, name}) }

// Namespace looks a schema up by OID.
func (c *Catalog) Namespace(oid types.OID) *Namespace { return byOID[*Namespace](c, oid) }

// NamespaceNamed looks a schema up by its exact name.
func (c *Catalog) NamespaceNamed(name string) *Namespace {
	return cmp.Or(byName[*Namespace](c, nameKey{classNamespace, c.db, name}),
		byName[*Namespace](c, nameKey{classNamespace, 0, name}))
}

// Relation looks a relation up by OID.
func (c *Catalog) Relation(oid types.OID) *Relation { return byOID[*Relation](c, oid) }

// RelationIn looks a relation up by name in one schema.
func (c *Catalog) RelationIn(namespace types.OID, name string) *Relation {
	return c.Relation(c.ClassIn(namespace, name))
}

// ClassIn returns the OID of the relation or index with that name, or 0.
func (c *Catalog) ClassIn(namespace types.OID, name string) types.OID {
	return c.names.get(nameKey{classRelation, namespace, name})
}

// Parent returns the table that has the index or constraint with the given OID.
func (c *Catalog) Parent(oid types.OID) *Relation { return c.Relation(c.parents.get(oid)) }

// ReferencesTo lists the foreign keys that reference a table, its own included.
func (c *Catalog) ReferencesTo(table types.OID) []ForeignKey { return c.derive().foreignKeys[table] }

// TablesBeneath returns the stored tables that a view's query mentions, directly or through other views.
func (c *Catalog) TablesBeneath(view *Relation) []*Relation {
	reached := []*Relation{view}
	for i := 0; i < len(reached); i++ {
		beneath := c.Partitions(reached[i])
		for _, use := range reached[i].Uses {
			beneath = append(beneath, c.Relation(use.Relation))
		}
		for _, rel := range beneath {
			if rel != nil && !slices.Contains(reached, rel) {
				reached = append(reached, rel)
			}
		}
	}
	return slices.DeleteFunc(reached[1:], func(rel *Relation) bool { return rel.Kind != Table || rel.OID == view.OID })
}

// Server looks a foreign server up by OID.
func (c *Catalog) Server(oid types.OID) *Server { return byOID[*Server](c, oid) }

// ServerNamed looks a foreign server up by name.
func (c *Catalog) ServerNamed(name string) *Server {
	return byName[*Server](c, nameKey{classServer, c.db, name})
}

// Mapping returns the user mapping declared for exactly this role, or for Public.
func (c *Catalog) Mapping(server, role types.OID) *UserMapping {
	return byName[*UserMapping](c, (&UserMapping{Server: server, Role: role}).key())
}

// MappingFor returns the user mapping that a role connects with: its own, or
// else the public one.
func (c *Catalog) MappingFor(server, role types.OID) *UserMapping {
	return cmp.Or(c.Mapping(server, role), c.Mapping(server, Public))
}

// ExtensionNamed looks an extension up by name.
func (c *Catalog) ExtensionNamed(name string) *Extension {
	return byName[*Extension](c, nameKey{classExtension, c.db, name})
}

// DefaultACL returns the default privileges set for exactly these arguments.
func (c *Catalog) DefaultACL(role, namespace types.OID, kind byte) *DefaultACL {
	return byName[*DefaultACL](c, (&DefaultACL{Database: c.db, Role: role, Namespace: namespace, Kind: kind}).key())
}
