package scenarios

import (
	"context"
	"fmt"
	"maps"
	"reflect"

	"github.com/nines/nines/injector"
	"github.com/nines/nines/internal/input/yamlfile"
	"github.com/nines/nines/monitor"
)

// Reader reads scenarios that may name a program's own kinds of fault and probe.
// The zero Reader knows the built-in kinds, and a kind given here takes the place
// of a built-in one of the same name.
//
// Each function returns a new value. If that is a pointer to a struct, the keys
// beside "kind" fill its exported fields by their tags, such as `yaml:"path"` or
// `yaml:"path,required"`, and what the function put there is the default. A field
// may be a string, bool, int, float64 or time.Duration, or a struct, slice or
// string-keyed map of those. A method Validate() error is then called.
type Reader struct {
	Faults map[string]func() injector.Fault
	Probes map[string]func() monitor.Probe
}

func withOwn[T any](builtIn, own map[string]func() T) map[string]func() T {
	kinds := maps.Clone(builtIn)
	maps.Copy(kinds, own)
	return kinds
}

// decodeKind reads a fault or a probe into the stanza that its kind names.
func decodeKind[T any](r *reader, n *yamlfile.Node, what string, kinds map[string]func() T) (stanza T, err error) {
	kind, err := choice(n, "kind", "kind of "+what, sortedKeys(kinds))
	if err != nil {
		return stanza, err
	}
	stanza = kinds[kind]()
	if t := reflect.TypeOf(stanza); t == nil {
		return stanza, n.Pos.Errorf("the program gives no %s for the kind %q", what, kind)
	} else if t.Kind() != reflect.Pointer || t.Elem().Kind() != reflect.Struct {
		return stanza, r.DecodeAll(n.Without("kind"), &struct{}{})
	}
	return stanza, r.DecodeAll(n.Without("kind"), stanza)
}

// foreign stands for a fault or a probe of a stored run that another program
// defined. The run can be judged, but not resumed or repaired.
type foreign struct {
	monitor.Timing `yaml:",inline"`
	kind           string
	self           bool
}

// foreignTo returns what stands for a stanza that could not be read, or nil if
// the error must be reported.
func (r *reader) foreignTo(n *yamlfile.Node, err error) *foreign {
	if err == nil || !r.ofRun || n.Get("kind") == nil {
		return nil
	}
	f := &foreign{kind: n.Get("kind").Text}
	// Another program may mean something else by these keys; then the defaults stay.
	if interval := n.Get("interval"); interval != nil {
		_ = r.Decode(interval, &f.Interval)
	}
	if timeout := n.Get("timeout"); timeout != nil {
		_ = r.Decode(timeout, &f.Timeout)
	}
	if (monitor.Service{Probes: []monitor.Probe{f}}).Validate() != nil {
		f.Timing = monitor.Timing{}
	}
	return f
}

func (f *foreign) cannot(act string) error {
	return fmt.Errorf("this program cannot %s it: its kind %q was defined by the program that made the run, so use that one", act, f.kind)
}

func (f *foreign) String() string                  { return f.kind }
func (f *foreign) HasCapacity() bool               { return true }
func (f *foreign) HealsItself() bool               { return f.self }
func (f *foreign) Preflight(context.Context) error { return f.cannot("inject") }
func (f *foreign) Fail(context.Context) error      { return f.cannot("inject") }
func (f *foreign) Check(context.Context) error     { return f.cannot("check") }

func (f *foreign) Repair(context.Context) error {
	return fmt.Errorf("%w, or repair it by hand", f.cannot("repair"))
}

func (f *foreign) Open(context.Context) (monitor.Probe, error) { return nil, f.cannot("probe") }

func (f *foreign) Probe(context.Context) error {
	return fmt.Errorf("%w: %w", monitor.ErrUnknown, f.cannot("probe"))
}
