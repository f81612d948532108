// Package tools drives Django, SQLAlchemy, dbt and the newest PostgreSQL client programs, each through a
// probabilistic query. They take long to install, so the tests need the build tag "tools": run "make tools".
package tools
