package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/pflag"
)

// rivalsKey annotates a flag with those that, on the command line, override its variable.
const rivalsKey = "probdb_rivals"

// variableOf returns a flag's environment form: PROBDB_MEMORY_LIMIT for --memory-limit.
func variableOf(flag string) string {
	return "PROBDB_" + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
}

// readEnvironment sets each flag that the command line left out from its variable.
func readEnvironment(flags *pflag.FlagSet, lookup func(string) (string, bool)) (err error) {
	var unset []*pflag.Flag
	flags.VisitAll(func(f *pflag.Flag) {
		if !f.Changed && f.Name != "help" && f.Name != "version" &&
			!slices.ContainsFunc(f.Annotations[rivalsKey], flags.Changed) {
			unset = append(unset, f)
		}
	})
	for _, f := range unset {
		value, _ := lookup(variableOf(f.Name))
		values := []string{value}
		if f.Value.Type() == "stringArray" {
			values = strings.Split(value, ";")
		}
		for _, value := range values {
			if value == "" {
				continue
			}
			if bad := flags.Set(f.Name, value); bad != nil {
				err = errors.Join(err, fmt.Errorf("%s: %w", variableOf(f.Name), bad))
			}
		}
	}
	return err
}
