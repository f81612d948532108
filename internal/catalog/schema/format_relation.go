package schema

import (
	"github.com/probdb/probdb/internal/types"
)

// The stored forms of a relation and its parts. See format.go for the rules.

type storedRelation struct {
	OID             types.OID              `json:"OID"`
	Database        types.OID              `json:"Database"`
	Namespace       types.OID              `json:"Namespace"`
	Name            string                 `json:"Name"`
	Kind            Kind                   `json:"Kind"`
	Owner           types.OID              `json:"Owner"`
	Temporary       bool                   `json:"Temporary"`
	Columns         []storedColumn         `json:"Columns"`
	LastNum         int16                  `json:"LastNum"`
	RowType         types.OID              `json:"RowType"`
	ACL             []storedGrant          `json:"ACL"`
	Comment         string                 `json:"Comment"`
	OnCommit        OnCommit               `json:"OnCommit"`
	Unlogged        bool                   `json:"Unlogged"`
	Settings        []string               `json:"Settings"`
	Exclusive       []int16                `json:"Exclusive"`
	Indexes         []storedIndex          `json:"Indexes"`
	Constraints     []storedConstraint     `json:"Constraints"`
	ExprIndexes     []storedIndex          `json:"ExprIndexes"`
	Sequence        *storedSequenceOptions `json:"Sequence"`
	ViewSQL         string                 `json:"ViewSQL"`
	Uses            []storedDependency     `json:"Uses"`
	Server          types.OID              `json:"Server"`
	Options         map[string]string      `json:"Options"`
	Materialized    bool                   `json:"Materialized,omitzero" since:"2"`
	Unpopulated     bool                   `json:"Unpopulated,omitzero" since:"2"`
	Lineage         *storedLineage         `json:"Lineage,omitzero" since:"2"`
	SecurityBarrier bool                   `json:"SecurityBarrier,omitzero" since:"2"`
	SecurityInvoker bool                   `json:"SecurityInvoker,omitzero" since:"2"`
	CheckOption     string                 `json:"CheckOption,omitzero" since:"2"`
	Parent          types.OID              `json:"Parent,omitzero" since:"2"`
	Partitioning    *storedPartitioning    `json:"Partitioning,omitzero" since:"2"`
}

func (s *storedRelation) pair(d direction, x *Relation) {
	pair(d, &s.Parent, &x.Parent)
	pairOptional(d, &s.Partitioning, &x.Partitioning, (*storedPartitioning).pair)
	pair(d, &s.OID, &x.OID)
	pair(d, &s.Database, &x.Database)
	pair(d, &s.Namespace, &x.Namespace)
	pair(d, &s.Name, &x.Name)
	pair(d, &s.Kind, &x.Kind)
	pair(d, &s.Owner, &x.Owner)
	pair(d, &s.Temporary, &x.Temporary)
	pairList(d, &s.Columns, &x.Columns, (*storedColumn).pair)
	pair(d, &s.LastNum, &x.LastNum)
	pair(d, &s.RowType, &x.RowType)
	pairList(d, &s.ACL, &x.ACL, (*storedGrant).pair)
	pair(d, &s.Comment, &x.Comment)
	pair(d, &s.OnCommit, &x.OnCommit)
	pair(d, &s.Unlogged, &x.Unlogged)
	pair(d, &s.Settings, &x.Settings)
	pair(d, &s.Exclusive, &x.Exclusive)
	pairList(d, &s.Indexes, &x.Indexes, (*storedIndex).pair)
	pairList(d, &s.Constraints, &x.Constraints, (*storedConstraint).pair)
	pairList(d, &s.ExprIndexes, &x.ExprIndexes, (*storedIndex).pair)
	pairOptional(d, &s.Sequence, &x.Sequence, (*storedSequenceOptions).pair)
	pair(d, &s.ViewSQL, &x.ViewSQL)
	pairList(d, &s.Uses, &x.Uses, (*storedDependency).pair)
	pair(d, &s.Server, &x.Server)
	pair(d, &s.Options, &x.Options)
	pair(d, &s.Materialized, &x.Materialized)
	pair(d, &s.Unpopulated, &x.Unpopulated)
	pairOptional(d, &s.Lineage, &x.Lineage, (*storedLineage).pair)
	pair(d, &s.SecurityBarrier, &x.SecurityBarrier)
	pair(d, &s.SecurityInvoker, &x.SecurityInvoker)
	pair(d, &s.CheckOption, &x.CheckOption)
}

type storedLineage struct {
	Tables  []types.OID `json:"Tables"`
	Rows    int64       `json:"Rows"`
	Data    []byte      `json:"Data"`
	Failure string      `json:"Failure"`
}

func (s *storedLineage) pair(d direction, x *Lineage) {
	pair(d, &s.Tables, &x.Tables)
	pair(d, &s.Rows, &x.Rows)
	pair(d, &s.Data, &x.Data)
	pair(d, &s.Failure, &x.Failure)
}

type storedColumn struct {
	Num       int16              `json:"Num"`
	Name      string             `json:"Name"`
	Type      storedType         `json:"Type"`
	NotNull   bool               `json:"NotNull"`
	Default   string             `json:"Default"`
	Identity  byte               `json:"Identity"`
	Generated bool               `json:"Generated"`
	Sequence  types.OID          `json:"Sequence"`
	Uses      []storedDependency `json:"Uses"`
	Collation types.OID          `json:"Collation"`
	Options   map[string]string  `json:"Options"`
	Comment   string             `json:"Comment"`
	ACL       []storedGrant      `json:"ACL,omitzero" since:"2"`
	Domain    types.OID          `json:"Domain,omitzero" since:"2"`
}

func (s *storedColumn) pair(d direction, x *Column) {
	pair(d, &s.Num, &x.Num)
	pair(d, &s.Name, &x.Name)
	s.Type.pair(d, &x.Type)
	pair(d, &s.Domain, &x.Domain)
	pair(d, &s.NotNull, &x.NotNull)
	pair(d, &s.Default, &x.Default)
	pair(d, &s.Identity, &x.Identity)
	pair(d, &s.Generated, &x.Generated)
	pair(d, &s.Sequence, &x.Sequence)
	pairList(d, &s.Uses, &x.Uses, (*storedDependency).pair)
	pair(d, &s.Collation, &x.Collation)
	pair(d, &s.Options, &x.Options)
	pair(d, &s.Comment, &x.Comment)
	pairList(d, &s.ACL, &x.ACL, (*storedGrant).pair)
}

type storedDependency struct {
	Relation types.OID `json:"Relation"`
	Columns  []int16   `json:"Columns"`
}

func (s *storedDependency) pair(d direction, x *Dependency) {
	pair(d, &s.Relation, &x.Relation)
	pair(d, &s.Columns, &x.Columns)
}

type storedSequenceOptions struct {
	Type          storedType `json:"Type"`
	Start         int64      `json:"Start"`
	Increment     int64      `json:"Increment"`
	Min           int64      `json:"Min"`
	Max           int64      `json:"Max"`
	Cache         int64      `json:"Cache"`
	Cycle         bool       `json:"Cycle"`
	OwnedBy       types.OID  `json:"OwnedBy"`
	OwnedByColumn int16      `json:"OwnedByColumn"`
}

func (s *storedSequenceOptions) pair(d direction, x *SequenceOptions) {
	s.Type.pair(d, &x.Type)
	pair(d, &s.Start, &x.Start)
	pair(d, &s.Increment, &x.Increment)
	pair(d, &s.Min, &x.Min)
	pair(d, &s.Max, &x.Max)
	pair(d, &s.Cache, &x.Cache)
	pair(d, &s.Cycle, &x.Cycle)
	pair(d, &s.OwnedBy, &x.OwnedBy)
	pair(d, &s.OwnedByColumn, &x.OwnedByColumn)
}

type storedIndex struct {
	OID        types.OID          `json:"OID"`
	Name       string             `json:"Name"`
	Columns    []int16            `json:"Columns"`
	Unique     bool               `json:"Unique"`
	Method     string             `json:"Method"`
	Keys       []storedIndexKey   `json:"Keys"`
	Include    []int16            `json:"Include"`
	Where      string             `json:"Where"`
	Reads      []int16            `json:"Reads"`
	Comment    string             `json:"Comment"`
	Deferrable bool               `json:"Deferrable,omitzero" since:"2"`
	Uses       []storedDependency `json:"Uses,omitzero" since:"2"`
	Parent     types.OID          `json:"Parent,omitzero" since:"2"`
}

func (s *storedIndex) pair(d direction, x *Index) {
	pair(d, &s.Parent, &x.Parent)
	pairList(d, &s.Uses, &x.Uses, (*storedDependency).pair)
	pair(d, &s.OID, &x.OID)
	pair(d, &s.Name, &x.Name)
	pair(d, &s.Columns, &x.Columns)
	pair(d, &s.Unique, &x.Unique)
	pair(d, &s.Method, &x.Method)
	pairList(d, &s.Keys, &x.Keys, (*storedIndexKey).pair)
	pair(d, &s.Include, &x.Include)
	pair(d, &s.Where, &x.Where)
	pair(d, &s.Reads, &x.Reads)
	pair(d, &s.Deferrable, &x.Deferrable)
	pair(d, &s.Comment, &x.Comment)
}

type storedIndexKey struct {
	Expr       string     `json:"Expr"`
	Descending bool       `json:"Descending"`
	NullsFirst bool       `json:"NullsFirst"`
	Class      string     `json:"Class,omitzero" since:"2"`
	Hidden     int16      `json:"Hidden,omitzero" since:"2"`
	Type       storedType `json:"Type,omitzero" since:"2"`
}

func (s *storedIndexKey) pair(d direction, x *IndexKey) {
	pair(d, &s.Expr, &x.Expr)
	pair(d, &s.Descending, &x.Descending)
	pair(d, &s.NullsFirst, &x.NullsFirst)
	pair(d, &s.Class, &x.Class)
	pair(d, &s.Hidden, &x.Hidden)
	s.Type.pair(d, &x.Type)
}

type storedConstraint struct {
	OID               types.OID          `json:"OID"`
	Name              string             `json:"Name"`
	Kind              byte               `json:"Kind"`
	Columns           []int16            `json:"Columns"`
	Index             types.OID          `json:"Index"`
	Check             string             `json:"Check"`
	References        types.OID          `json:"References"`
	ReferencedColumns []int16            `json:"ReferencedColumns"`
	OnDelete          byte               `json:"OnDelete"`
	OnUpdate          byte               `json:"OnUpdate"`
	MatchFull         bool               `json:"MatchFull"`
	Uses              []storedDependency `json:"Uses"`
	NotValid          bool               `json:"NotValid"`
	Comment           string             `json:"Comment"`
	Deferrable        bool               `json:"Deferrable,omitzero" since:"2"`
	Deferred          bool               `json:"Deferred,omitzero" since:"2"`
	Parent            types.OID          `json:"Parent,omitzero" since:"2"`
}

func (s *storedConstraint) pair(d direction, x *Constraint) {
	pair(d, &s.Parent, &x.Parent)
	pair(d, &s.OID, &x.OID)
	pair(d, &s.Name, &x.Name)
	pair(d, &s.Kind, &x.Kind)
	pair(d, &s.Columns, &x.Columns)
	pair(d, &s.Index, &x.Index)
	pair(d, &s.Check, &x.Check)
	pair(d, &s.References, &x.References)
	pair(d, &s.ReferencedColumns, &x.ReferencedColumns)
	pair(d, &s.OnDelete, &x.OnDelete)
	pair(d, &s.OnUpdate, &x.OnUpdate)
	pair(d, &s.MatchFull, &x.MatchFull)
	pairList(d, &s.Uses, &x.Uses, (*storedDependency).pair)
	pair(d, &s.NotValid, &x.NotValid)
	pair(d, &s.Comment, &x.Comment)
	pair(d, &s.Deferrable, &x.Deferrable)
	pair(d, &s.Deferred, &x.Deferred)
}

type storedType struct {
	OID types.OID `json:"OID"`
	Mod int32     `json:"Mod"`
}

func (s *storedType) pair(d direction, x *types.Type) {
	pair(d, &s.OID, &x.OID)
	pair(d, &s.Mod, &x.Mod)
}

type storedPartitioning struct {
	Strategy byte              `json:"Strategy"`
	Columns  []int16           `json:"Columns"`
	Parts    []storedPartition `json:"Parts"`
}

func (s *storedPartitioning) pair(d direction, x *Partitioning) {
	pair(d, &s.Strategy, &x.Strategy)
	pair(d, &s.Columns, &x.Columns)
	pairList(d, &s.Parts, &x.Parts, (*storedPartition).pair)
}

type storedPartition struct {
	Table   types.OID     `json:"Table"`
	Default bool          `json:"Default"`
	From    []storedDatum `json:"From"`
	To      []storedDatum `json:"To"`
	In      []storedDatum `json:"In"`
}

func (s *storedPartition) pair(d direction, x *Partition) {
	pair(d, &s.Table, &x.Table)
	pair(d, &s.Default, &x.Default)
	pairList(d, &s.From, &x.From, (*storedDatum).pair)
	pairList(d, &s.To, &x.To, (*storedDatum).pair)
	pairList(d, &s.In, &x.In, (*storedDatum).pair)
}

type storedDatum struct {
	Kind DatumKind `json:"Kind"`
	Text string    `json:"Text"`
}

func (s *storedDatum) pair(d direction, x *Datum) {
	pair(d, &s.Kind, &x.Kind)
	pair(d, &s.Text, &x.Text)
}
