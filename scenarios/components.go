package scenarios

import (
	"strings"

	"github.com/nines/nines/injector"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/yamlfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// Component is a component as a run and a history see it: each copy of a
// counted one stands by itself.
type Component struct {
	Name string
	// Stanza is its name in the file and to the solver: "node" for the copy
	// "node3", and otherwise Name.
	Stanza string
	Pos    source.Pos
	// DependsOn names other Components.
	DependsOn []string
	// Fault is nil for a component that a run leaves alone.
	Fault injector.Fault
	// SelfRepair says that the system repairs it, and a run measures how soon.
	SelfRepair bool
}

type componentStanza struct {
	Node      *yamlfile.Node `yaml:",node"`
	Times     timesStanza    `yaml:",inline"`
	DependsOn []model.Ref    `yaml:"depends_on" doc:"The components without which this one does not work."`
	Fault     faultNode      `yaml:"fault" doc:"How a run breaks and repairs it. With none, a run leaves it up."`
	Repair    string         `yaml:"repair" enum:"self" doc:"self if the system repairs it; a run then measures the time."`
	Count     *expr.Node     `yaml:"count" doc:"Makes this many independent copies. {i} in the fault is the copy's number, from 1."`
}

func (r *reader) readComponents(entries yamlfile.Map[componentStanza]) (err error) {
	if r.model.Components, err = declareEach(r.owners, "a component", entries, r.component); err != nil {
		return err
	}
	if err := r.checkDependencies(); err != nil {
		return err
	}
	for i, entry := range entries {
		if err := r.addCopies(r.model.Components[i], entry.Value); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) component(entry yamlfile.Entry[componentStanza]) (c model.Component, err error) {
	s := entry.Value
	c = model.Component{Name: entry.Name, Pos: entry.Pos, DependsOn: s.DependsOn, Count: s.Count}
	if c.TTF, c.TTR, err = s.Times.times(s.Node); err != nil {
		return c, err
	}
	if !c.TTF.Given() {
		return c, c.Pos.Errorf("the component %q needs mttf or ttf", c.Name)
	}
	return c, nil
}

// addCopies adds a component, or each of its copies, to Scenario.Components.
func (r *reader) addCopies(c model.Component, s componentStanza) error {
	count := r.counts[c.Name]
	faults, err := r.faults(s, count)
	if err != nil {
		return err
	}
	for i, fault := range faults {
		one := Component{Name: c.Name, Stanza: c.Name, Pos: c.Pos, Fault: fault, SelfRepair: injector.HealsItself(fault)}
		if !c.TTR.Given() && !one.SelfRepair {
			return c.Pos.Errorf("the component %q needs mttr or ttr, or a fault with repair: self", c.Name)
		}
		if count > 0 {
			one.Name = copyName(c.Name, i+1)
			if err := r.owners.declare("a copy of "+c.Name, one.Name, c.Pos); err != nil {
				return err
			}
		}
		for _, parent := range c.DependsOn {
			if r.counts[parent.Name] > 0 {
				parent.Name = copyName(parent.Name, i+1)
			}
			one.DependsOn = append(one.DependsOn, parent.Name)
		}
		r.scenario.Components = append(r.scenario.Components, one)
	}
	return nil
}

// checkDependencies checks each name under depends_on, and drops the {i} that may
// follow that of a counted component. The solver finds cycles.
func (r *reader) checkDependencies() error {
	for _, c := range r.model.Components {
		seen := map[string]bool{}
		for i := range c.DependsOn {
			parent := &c.DependsOn[i]
			if name := strings.TrimSuffix(parent.Name, placeholder); r.counts[name] > 0 {
				parent.Name = name
			}
			if err := r.checkParent(c.Name, *parent); err != nil {
				return err
			}
			if seen[parent.Name] {
				return parent.Pos.Errorf("%q is listed twice", parent.Name)
			}
			seen[parent.Name] = true
		}
	}
	return nil
}

func (r *reader) checkParent(child string, parent model.Ref) error {
	count, known := r.counts[parent.Name]
	switch stanza := strings.TrimRight(parent.Name, "0123456789"); {
	case !known && r.counts[stanza] > 0:
		return parent.Pos.Errorf("a component cannot depend on one copy of %q; give both the same count, or write %s as a component of its own", stanza, parent.Name)
	case !known && strings.Contains(parent.Name, placeholder):
		return parent.Pos.Errorf("here %s can only follow the name of a component with the same count as %q", placeholder, child)
	case !known:
		return yamlfile.Unknown("component", &yamlfile.Node{Pos: parent.Pos, Text: parent.Name}, sortedKeys(r.counts))
	case count > 0 && count != r.counts[child]:
		return parent.Pos.Errorf("%q has %d copies, so %q needs the same count: each copy depends on the one with its number", parent.Name, count, child)
	}
	return nil
}
