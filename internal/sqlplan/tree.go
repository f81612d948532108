package sqlplan

import (
	"iter"

	pg "github.com/pganalyze/pg_query_go/v5"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
)

// message is any part of a parse tree.
type message = proto.Message

// errorAt returns an error at a location of the parse tree.
func errorAt(location int32, code, format string, args ...any) *pgerr.Error {
	return pgerr.New(code, format, args...).At(int(location))
}

// unsupportedAt refuses a construct at a location of the parse tree.
func unsupportedAt(location int32, format string, args ...any) *pgerr.Error {
	return pgerr.Unsupported(format, args...).At(int(location))
}

// located gives err a position unless it has one.
func located(err error, location int32) error {
	if err == nil {
		return nil
	}
	return pgerr.From(err).At(int(location))
}

// nameList returns the strings in a list of String nodes.
func nameList(nodes []*pg.Node) []string {
	names := make([]string, len(nodes))
	for i, n := range nodes {
		names[i] = n.GetString_().GetSval()
	}
	return names
}

// rangeName returns a relation's name as it was written.
func rangeName(rv *pg.RangeVar) schema.Name {
	return schema.Name{Database: rv.Catalogname, Schema: rv.Schemaname, Name: rv.Relname}
}

// locationOf returns where an expression starts, or -1.
func locationOf(node *pg.Node) int32 {
	leftmost := func(own int32, operand *pg.Node) int32 {
		if at := locationOf(operand); at >= 0 && (own < 0 || at < own) {
			return at
		}
		return own
	}
	switch n := node.GetNode().(type) {
	case nil:
		return -1
	case *pg.Node_AConst:
		return n.AConst.Location
	case *pg.Node_ColumnRef:
		return n.ColumnRef.Location
	case *pg.Node_AExpr:
		return leftmost(n.AExpr.Location, n.AExpr.Lexpr)
	case *pg.Node_BoolExpr:
		return leftmost(n.BoolExpr.Location, n.BoolExpr.Args[0])
	case *pg.Node_TypeCast:
		return leftmost(max(n.TypeCast.Location, n.TypeCast.TypeName.Location), n.TypeCast.Arg)
	case *pg.Node_NullTest:
		return leftmost(n.NullTest.Location, n.NullTest.Arg)
	case *pg.Node_BooleanTest:
		return leftmost(n.BooleanTest.Location, n.BooleanTest.Arg)
	case *pg.Node_SubLink:
		return leftmost(n.SubLink.Location, n.SubLink.Testexpr)
	case *pg.Node_CollateClause:
		return locationOf(n.CollateClause.Arg)
	case *pg.Node_AIndirection:
		return locationOf(n.AIndirection.Arg)
	case *pg.Node_FuncCall:
		return n.FuncCall.Location
	}
	if n, ok := unwrap(node).(interface{ GetLocation() int32 }); ok {
		return n.GetLocation()
	}
	return -1
}

// unwrap returns the message that a Node holds, or nil.
func unwrap(node *pg.Node) proto.Message {
	m := node.ProtoReflect()
	field := m.WhichOneof(m.Descriptor().Oneofs().Get(0))
	if field == nil {
		return nil
	}
	return m.Get(field).Message().Interface()
}

// children yields the messages directly below m, with Nodes unwrapped.
func children(m proto.Message) iter.Seq[proto.Message] {
	return func(yield func(proto.Message) bool) {
		emit := func(v protoreflect.Value) bool {
			child := v.Message().Interface()
			if node, ok := child.(*pg.Node); ok {
				child = unwrap(node)
			}
			return child == nil || yield(child)
		}
		m.ProtoReflect().Range(func(field protoreflect.FieldDescriptor, v protoreflect.Value) bool {
			switch {
			case field.Message() == nil:
				return true
			case !field.IsList():
				return emit(v)
			}
			for i := range v.List().Len() {
				if !emit(v.List().Get(i)) {
					return false
				}
			}
			return true
		})
	}
}

// walkTree calls visit for m and, while visit returns true, what is below it.
func walkTree(m proto.Message, visit func(proto.Message) bool) {
	if visit(m) {
		for child := range children(m) {
			walkTree(child, visit)
		}
	}
}
