package stmt

import "github.com/probdb/probdb/internal/catalog/schema"

// CreateEnum is CREATE TYPE ... AS ENUM.
type CreateEnum struct {
	Name   schema.Name
	Labels []string
}

// AlterEnum is ALTER TYPE with ADD VALUE or, if Renames is set, RENAME VALUE.
type AlterEnum struct {
	Name               schema.Name
	Label              string
	Renames            *string
	Neighbour          *string // Without one, the label goes last.
	After, IfNotExists bool
}

// CreateDomain is CREATE DOMAIN. It declares its value as one does a column.
type CreateDomain struct {
	Name  schema.Name
	Value *ColumnDef
}

// AlterDomain is ALTER DOMAIN with a change of its default or its constraints.
type AlterDomain struct {
	Name   schema.Name
	Change Change
}

// Tag implements DDL.
func (*CreateEnum) Tag() string { return "CREATE TYPE" }

// Tag implements DDL.
func (*AlterEnum) Tag() string { return "ALTER TYPE" }

// Tag implements DDL.
func (*CreateDomain) Tag() string { return "CREATE DOMAIN" }

// Tag implements DDL.
func (*AlterDomain) Tag() string { return "ALTER DOMAIN" }
