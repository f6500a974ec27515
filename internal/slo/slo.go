// Package slo reads objectives and their windows from the files of OpenSLO (v1alpha,
// v1 and v2alpha) and of Sloth (plain, and as a Kubernetes resource).
package slo

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/textfile"
	"github.com/nines/nines/internal/timeunit"
)

const maxFileSize = 4 << 20

// Objective is one target of an SLO.
type Objective struct {
	Name, Service string
	// Target is a share, such as 0.999.
	Target float64
	// Window is 0 if the file gives none, as Sloth's never do.
	Window time.Duration
}

// document has the keys that we read of both formats. All others are passed over.
type document struct {
	APIVersion string `yaml:"apiVersion"`
	Kind       string
	Metadata   struct{ Name string }
	Spec       spec
	// A plain Sloth file is its spec, and a version.
	Version string
	Plain   spec `yaml:",inline"`
	// Items are those of a Kubernetes list.
	Items []yaml.Node
}

type spec struct {
	Service     string
	ServiceRef  string      `yaml:"serviceRef"`
	TimeWindow  []yaml.Node `yaml:"timeWindow"`
	TimeWindows []yaml.Node `yaml:"timeWindows"`
	Objectives  []yaml.Node
	SLOs        []yaml.Node
}

// Read returns the objectives in a file, which may hold several documents.
func Read(path string) ([]Objective, error) {
	text, err := textfile.Read(path, maxFileSize)
	if err != nil {
		return nil, err
	}
	r := &reader{path: path}
	for decoder := yaml.NewDecoder(bytes.NewReader(text)); ; {
		var root yaml.Node
		if err := decoder.Decode(&root); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, source.Pos{File: path}.Errorf("%w", err)
		}
		if err := r.read(root.Content[0], true); err != nil {
			return nil, err
		}
	}
	if len(r.found) == 0 {
		return nil, source.Pos{File: path}.Errorf(`there is no objective here: expected OpenSLO's "kind: SLO", or Sloth's "slos"`)
	}
	return r.found, nil
}

type reader struct {
	path  string
	found []Objective
}

func (r *reader) at(n *yaml.Node) source.Pos { return source.Pos{File: r.path, Line: n.Line} }

func (r *reader) decode(n *yaml.Node, into any) error {
	if err := n.Decode(into); err != nil {
		return r.at(n).Errorf("this is not as OpenSLO or Sloth write it: %w", err)
	}
	return nil
}

func (r *reader) read(n *yaml.Node, mayList bool) error {
	var d document
	if n.Kind == yaml.SequenceNode && mayList {
		if err := r.decode(n, &d.Items); err != nil {
			return err
		}
	} else if err := r.decode(n, &d); err != nil {
		return err
	}
	switch {
	case strings.HasPrefix(d.APIVersion, "openslo") && d.Kind == "SLO":
		return r.readOpenSLO(d)
	case d.Kind == "PrometheusServiceLevel":
		return r.readSloth(d.Spec)
	case strings.HasPrefix(d.Version, "prometheus/"):
		return r.readSloth(d.Plain)
	}
	for i := 0; mayList && i < len(d.Items); i++ {
		if err := r.read(&d.Items[i], false); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) readSloth(s spec) error {
	for i := range s.SLOs {
		var slo struct{ Name, Objective string }
		if err := r.decode(&s.SLOs[i], &slo); err != nil {
			return err
		}
		if err := r.add(&s.SLOs[i], Objective{Name: slo.Name, Service: s.Service}, slo.Objective, "e-2"); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) readOpenSLO(d document) (err error) {
	o := Objective{Service: cmp.Or(d.Spec.Service, d.Spec.ServiceRef)}
	if windows := append(d.Spec.TimeWindow, d.Spec.TimeWindows...); len(windows) > 0 {
		if o.Window, err = r.window(&windows[0]); err != nil {
			return err
		}
	}
	for i := range d.Spec.Objectives {
		var target struct {
			Name    string `yaml:"displayName"`
			Target  string
			Percent string `yaml:"targetPercent"`
		}
		n := &d.Spec.Objectives[i]
		if err := r.decode(n, &target); err != nil {
			return err
		}
		if o.Name = d.Metadata.Name; len(d.Spec.Objectives) > 1 {
			o.Name += ": " + cmp.Or(target.Name, strconv.Itoa(i+1))
		}
		if target.Percent != "" {
			err = r.add(n, o, target.Percent, "e-2")
		} else {
			err = r.add(n, o, target.Target, "")
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// add takes a percentage by its exponent, which is exact where dividing would round.
func (r *reader) add(n *yaml.Node, o Objective, target, exponent string) (err error) {
	if o.Target, err = strconv.ParseFloat(target+exponent, 64); err != nil || !(o.Target > 0 && o.Target <= 1) {
		example := map[string]string{"": "a share, such as 0.999", "e-2": "a percentage, such as 99.9"}[exponent]
		return r.at(n).Errorf("the target %s is not %s", source.Quote(target), example)
	}
	r.found = append(r.found, o)
	return nil
}

// units are OpenSLO's suffixes, and the words of v1alpha. A month is 30 days.
var units = map[string]time.Duration{
	"m": time.Minute, "h": time.Hour, "d": timeunit.Day, "w": 7 * timeunit.Day, "M": 30 * timeunit.Day, "Q": 90 * timeunit.Day, "Y": timeunit.Year,
	"Second": time.Second, "Day": timeunit.Day, "Week": 7 * timeunit.Day, "Month": 30 * timeunit.Day, "Quarter": 90 * timeunit.Day, "Year": timeunit.Year,
}

func (r *reader) window(n *yaml.Node) (time.Duration, error) {
	var w struct{ Duration, Count, Unit string }
	if err := r.decode(n, &w); err != nil {
		return 0, err
	}
	text := cmp.Or(w.Duration, w.Count+w.Unit)
	unit := strings.TrimLeft(text, "0123456789")
	count, err := strconv.ParseInt(strings.TrimSuffix(text, unit), 10, 64)
	if err != nil || units[unit] == 0 || count < 1 || count > int64(100*timeunit.Year/units[unit]) {
		return 0, r.at(n).Errorf("the window %s is not a whole number with m, h, d, w, M, Q or Y, of at most 100 years", source.Quote(text))
	}
	return time.Duration(count) * units[unit], nil
}
