package settings

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
)

// Definition describes a setting, in the terms of pg_settings.
type Definition struct {
	Name, Boot, Description string
	Type                    string // bool, integer, real, string or enum.
	Unit                    string // ms, kB or none.
	Context                 string // user, superuser, postmaster or internal.
	Min, Max                float64
	Choices                 []string

	reported      bool // Sent as ParameterStatus.
	hidden        bool
	survivesReset bool
	fixed         bool // Any value but Boot would ask for what probdb does not do.
	// apply gives a valid value its effect, and returns it as it is to be shown.
	apply func(v *Values, text string) (string, error)
}

type unit struct {
	name  string
	scale float64
}

// units lists the multiples of each base unit, largest first.
var units = map[string][]unit{
	"ms": {{"d", 86400e3}, {"h", 3600e3}, {"min", 60e3}, {"s", 1e3}, {"ms", 1}, {"us", 1e-3}},
	"kB": {{"TB", 1 << 30}, {"GB", 1 << 20}, {"MB", 1 << 10}, {"kB", 1}, {"B", 1.0 / 1024}},
}

// OnOff spells a boolean as settings do.
func OnOff(b bool) string {
	if b {
		return "on"
	}
	return "off"
}

// normalize checks a value against the type, and returns it in the base unit.
func (d *Definition) normalize(text string) (string, error) {
	switch d.Type {
	case "bool":
		n, err := types.ParseInt(types.Bool, text, nil)
		if err != nil {
			return "", pgerr.New(pgerr.InvalidParameterValue, "parameter %q requires a Boolean value", d.Name)
		}
		return OnOff(n != 0), nil
	case "enum":
		choice := strings.ToLower(text)
		if n, err := types.ParseInt(types.Bool, text, nil); err == nil {
			choice = OnOff(n != 0)
		}
		if !slices.Contains(d.Choices, choice) {
			return "", invalid(d.Name, text).WithHint("Available values: %s.", strings.Join(d.Choices, ", "))
		}
		return choice, nil
	case "integer", "real":
		return d.number(text)
	}
	return text, nil
}

func (d *Definition) number(text string) (string, error) {
	digits, scale := strings.TrimSpace(text), 1.0
	suffix := digits[len(strings.TrimRightFunc(digits, func(r rune) bool { return r >= 'A' })):]
	var names []string
	for _, u := range units[d.Unit] {
		names = append(names, u.name)
		if u.name == suffix {
			digits, scale = strings.TrimSpace(strings.TrimSuffix(digits, suffix)), u.scale
		}
	}
	x, err := strconv.ParseFloat(digits, 64)
	if err != nil || math.IsNaN(x) {
		e := invalid(d.Name, text)
		if names != nil {
			e = e.WithHint("Valid units for this parameter are %s.", strings.Join(names, ", "))
		}
		return "", e
	}
	x *= scale
	if d.Type == "integer" {
		x = math.RoundToEven(x) + 0
	}
	if x < d.Min || x > d.Max {
		return "", pgerr.New(pgerr.InvalidParameterValue, "%s is outside the valid range for parameter %q (%s .. %s)",
			strings.TrimSpace(Number(x)+" "+d.Unit), d.Name, Number(d.Min), Number(d.Max))
	}
	if whole, err := strconv.ParseInt(digits, 10, 64); err == nil && scale == 1 {
		return strconv.FormatInt(whole, 10), nil
	}
	return Number(x), nil
}

// Number writes a setting's value or limit.
func Number(x float64) string {
	if math.Abs(x) > 1e19 {
		return strconv.FormatFloat(x, 'g', 6, 64)
	}
	return strconv.FormatFloat(x, 'f', -1, 64)
}

// show writes a value in the largest unit that keeps it whole.
func (d *Definition) show(text string) string {
	if x, err := strconv.ParseFloat(text, 64); err == nil && x > 0 {
		for _, u := range units[d.Unit] {
			if math.Mod(x, u.scale) == 0 {
				return Number(x/u.scale) + u.name
			}
		}
	}
	return text
}

func invalid(name, text string) *pgerr.Error {
	return pgerr.New(pgerr.InvalidParameterValue, "invalid value for parameter %q: %q", name, text)
}
