// Package distspec makes distributions from the names and keys of a scenario
// file, checks their ranges, and differentiates them by those keys.
package distspec

import (
	"github.com/nines/nines/distributions"

	"fmt"
	"math"
	"slices"
	"strings"
)

// Unit is what the value of a key measures.
type Unit int

const (
	// Number is a pure number, such as a shape.
	Number Unit = iota
	// Time is a time: it may be written as a duration, and scales with the draws.
	Time
	// Rate is the inverse of a time.
	Rate
)

// UnitOf returns the unit of a key, which is the same in every distribution.
func UnitOf(key string) Unit {
	switch key {
	case "shape":
		return Number
	case "rate":
		return Rate
	}
	return Time
}

// Names lists the distributions that a scenario file can name.
func Names() []string {
	var names []string
	for _, f := range forms {
		names = append(names, f.name)
	}
	return slices.Compact(names)
}

// Forms lists the sets of keys that can define the named distribution, or
// nothing for an unknown name. The only form of "empirical" is {"values"}: a
// reader turns its `file` into values.
func Forms(name string) [][]string {
	var sets [][]string
	for _, f := range forms {
		if f.name == name {
			sets = append(sets, slices.Clone(f.keys))
		}
	}
	return sets
}

// KeyError says that the value of one key is out of its range.
type KeyError struct {
	Key     string
	Problem string
}

func (e *KeyError) Error() string { return e.Key + " " + e.Problem }

func keyErrorf(key, format string, args ...any) error {
	return &KeyError{Key: key, Problem: fmt.Sprintf(format, args...)}
}

// Builder makes distributions of one name from one set of keys. Its methods
// take the keys' values as args, in the order in which the keys were given to
// [NewBuilder]. For "empirical", args are the observed times.
type Builder struct {
	form  *form
	place [maxKeys]int // of each of the form's keys in args
}

// NewBuilder checks that keys, in any order, define the named distribution.
func NewBuilder(name string, keys []string) (Builder, error) {
	var wanted []string
	for i := range forms {
		f := &forms[i]
		if f.name != name {
			continue
		}
		b := Builder{form: f}
		for k, key := range f.keys {
			b.place[k] = slices.Index(keys, key)
		}
		if len(keys) == len(f.keys) && !slices.Contains(b.place[:], -1) || b.empirical() && len(keys) == 0 {
			return b, nil
		}
		wanted = append(wanted, "{"+strings.Join(f.keys, ", ")+"}")
	}
	if wanted == nil {
		return Builder{}, fmt.Errorf("unknown distribution %q; the distributions are %s", name, strings.Join(Names(), ", "))
	}
	return Builder{}, fmt.Errorf("the %s distribution takes the keys %s, not {%s}", name, strings.Join(wanted, " or "), strings.Join(keys, ", "))
}

// New returns the distribution. An argument out of range gives a *[KeyError].
// A distribution with no spread, such as a normal one with an sd of 0, comes
// back as a [distributions.Deterministic].
func (b Builder) New(args []float64) (distributions.Distribution, error) {
	if b.empirical() {
		d, err := distributions.NewEmpirical(args)
		if err != nil {
			return nil, &KeyError{Key: "values", Problem: strings.TrimPrefix(err.Error(), "values ")}
		}
		return d, nil
	}
	a := b.arrange(args)
	if err := b.form.checkRanges(a); err != nil {
		return nil, err
	}
	d := b.form.build(a)
	if mean := d.Mean(); !(mean > 0) || math.IsInf(mean, 1) {
		return nil, keyErrorf(b.form.keys[0], "is too extreme at %g: the mean cannot be computed", a[0])
	}
	return d, nil
}

// MeanGradient returns the derivative of the mean by each of args, which New
// has accepted.
func (b Builder) MeanGradient(args []float64) []float64 {
	if b.empirical() {
		return slices.Repeat([]float64{1 / float64(len(args))}, len(args))
	}
	return b.restore(b.form.meanGradient(b.arrange(args)))
}

func (b Builder) empirical() bool { return b.form.build == nil }

// arrange puts args in the order of the form's keys.
func (b Builder) arrange(args []float64) (a values) {
	for k := range b.form.keys {
		a[k] = args[b.place[k]]
	}
	return a
}

// restore is the inverse of arrange.
func (b Builder) restore(a values) []float64 {
	args := make([]float64, len(b.form.keys))
	for k := range args {
		args[b.place[k]] = a[k]
	}
	return args
}
