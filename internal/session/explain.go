package session

import (
	"slices"
	"strings"
	"time"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec"
	"github.com/probdb/probdb/internal/sqlplan/explain"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// explainOptions reads EXPLAIN's options. There are no buffers and no log to
// count, so BUFFERS and WAL add nothing; nor does SETTINGS, as none steers the planner.
func explainOptions(given []stmt.UtilityOption) (options explain.Options, analyze bool, _ error) {
	on := map[string]bool{"costs": true}
	for _, o := range given {
		value := strings.ToLower(o.Value)
		switch {
		case o.Name == "format" && (value == "xml" || value == "yaml"):
			return options, false, pgerr.Unsupported("EXPLAIN in %s", value).WithHint("Use FORMAT text or json.")
		case o.Name == "format" && value != "text" && value != "json":
			return options, false, pgerr.New(pgerr.InvalidParameterValue,
				`unrecognized value for EXPLAIN option "format": %q`, value).At(o.Offset)
		case o.Name == "format":
			options.JSON = value == "json"
		case !slices.Contains([]string{
			"analyze", "verbose", "costs", "timing", "summary", "buffers", "wal", "settings",
		}, o.Name):
			return options, false, pgerr.New(pgerr.SyntaxError, "unrecognized EXPLAIN option %q", o.Name).At(o.Offset)
		case !o.Bare && !slices.Contains([]string{"true", "on", "1", "false", "off", "0"}, value):
			return options, false, pgerr.New(pgerr.SyntaxError, "%s requires a Boolean value", o.Name)
		default:
			on[o.Name] = o.Bare || value == "true" || value == "on" || value == "1"
		}
	}
	analyze = on["analyze"]
	if on["timing"] && !analyze {
		return options, false, pgerr.New(pgerr.InvalidParameterValue, "EXPLAIN option TIMING requires ANALYZE")
	}
	for _, name := range []string{"timing", "summary"} {
		if _, given := on[name]; !given {
			on[name] = analyze
		}
	}
	options.Costs = on["costs"]
	options.Verbose = on["verbose"]
	options.Timing = on["timing"]
	options.Summary = on["summary"]
	return options, analyze, nil
}

func (s *Session) describeExplain(p *prepared, c *stmt.Explain) error {
	options, _, err := explainOptions(c.Options)
	if err != nil {
		return err
	}
	p.shape = textShape("QUERY PLAN")
	if options.JSON {
		p.shape.Fields[0].Type = types.JSON
	}
	return s.describeNested(p, c.Query)
}

func (s *Session) runExplain(p *prepared, c *stmt.Explain, args []types.Value, out sink) error {
	options, analyze, err := explainOptions(c.Options)
	if err != nil {
		return err
	}
	target := p.nested(c.Query)
	switch inner := target.utility.(type) {
	case *stmt.Execute:
		target, args, err = s.resolveExecute(target, inner, args)
		if err != nil {
			return err
		}
	case *stmt.DeclareCursor:
		target = target.nested(inner.Query)
	}
	unexplained := pgerr.Unsupported("EXPLAIN of anything but SELECT, INSERT, UPDATE and DELETE").
		WithHint("Explain the query inside it.")
	if target.tree == nil || target.utility != nil {
		return unexplained
	}
	lines := vec.NewBatch(types.Text)
	err = s.retrying(target, func(query *compiled) error {
		if query.bound.Query == nil {
			return unexplained
		}
		start := time.Now()
		if err := s.optimize(query); err != nil {
			return err
		}
		options.Planning, options.Stats, options.Format = time.Since(start), s.stats, s.Codec().Format
		options.FilterIndex = exec.FilterIndex
		if analyze {
			if err := s.profile(query, args, &options); err != nil {
				return err
			}
		}
		for _, line := range explain.Lines(query.root, options) {
			lines.AppendRow(line)
		}
		return nil
	})
	if err != nil {
		return err
	}
	return out(lines)
}

// profile runs a query for EXPLAIN ANALYZE, and gives the options what happened.
func (s *Session) profile(query *compiled, args []types.Value, options *explain.Options) error {
	profile, start := &exec.Profile{}, time.Now()
	_, err := s.runQuery(query, args, profile, discard)
	options.Execution = time.Since(start)
	options.Profile = func(n plan.Node) (explain.Actual, bool) {
		node := profile.Node(n)
		if node == nil {
			return explain.Actual{}, false
		}
		return explain.Actual{
			Rows:  node.Rows,
			Loops: int64(node.Loops),
			Time:  node.Time,
			Index: node.Index,
			Notes: node.Notes,
		}, true
	}
	return err
}
