package scenarios

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nines/nines/injector"
	"github.com/nines/nines/internal/faults"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/yamlfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/internal/probes"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/timeunit"
	"github.com/nines/nines/monitor"
	"github.com/nines/nines/solver"
)

// formatVersion is the newest version of the file format that this release reads.
const formatVersion = 1

// section is a top-level key.
type section struct {
	key, doc string
	read     func(*reader, *yamlfile.Node) error
	schema   func(*yamlfile.Describer) *yamlfile.Schema
}

// sections lists the top-level keys after version, in the order in which they
// are read, whatever their order in the file.
func sections() []section {
	return []section{
		newSection("name", "The title of reports.", (*reader).readName),
		newSection("time_unit", "The unit of bare numbers, rates and results; h by default.", (*reader).readTimeUnit),
		newSection("directory", "Where relative paths start; the file's own folder by default.", (*reader).readDirectory),
		newSection("set", "Overrides of parameters, each name=value, as --set gives them.", (*reader).readSets),
		newSection("parameters", "Named values, which --set overrides.", (*reader).readParameters),
		newSection("hosts", "Where faults and command probes run.", (*reader).readHosts),
		newSection("components", "The parts that fail and are repaired, each on its own clock.", (*reader).readComponents),
		newSection("services", "What users see: how it is probed, and when it should be up.", (*reader).readServices),
		newSection("workload", "Clients that request and release a resource during a run.", (*reader).readWorkload),
		newSection("experiment", "How a run is carried out and judged.", (*reader).readExperiment),
		newSection("models", "Block diagrams, static and dynamic fault trees, Markov chains, PRISM files, Petri nets, data centres and machine pools.", (*reader).readModels),
		newSection("measures", "The results that solve prints.", (*reader).readMeasures),
		newSection("requirements", "Conditions on measures; solve exits with 3 if one fails.", (*reader).readRequirements),
		newSection("optimize", "What the optimize command may choose, and to what end.", (*reader).readOptimize),
	}
}

// newSection decodes a section as a T and hands it to read. An absent section
// is the zero T.
func newSection[T any](key, doc string, read func(*reader, T) error) section {
	return section{key, doc, func(r *reader, n *yamlfile.Node) error {
		var value T
		if n != nil && n.Kind != yamlfile.Empty {
			if err := r.Decode(n, &value); err != nil {
				return err
			}
		}
		return read(r, value)
	}, yamlfile.SchemaOf[T]}
}

// reader fills one Scenario.
type reader struct {
	*yamlfile.Decoder
	scenario   *Scenario
	model      *model.File
	faultKinds map[string]func() injector.Fault
	probeKinds map[string]func() monitor.Probe
	inMemory   bool // side files come from scenario.Files, not from the disk
	ofRun      bool // the scenario was stored with a run

	owners     nameSet // components, services and models
	values     nameSet // file-level parameters and measures
	constants  map[string]*constant
	hostCounts map[string]int  // of the counted hosts
	counts     map[string]int  // of the components, 0 for one with no count
	variables  map[string]bool // those in scenario.Variables
	terms      termCount

	observed      int          // lines of side files
	observedNames []*expr.Node // in the empirical values of the model under way

	afterCompile []func() error // the steps that need scenario.Solver
}

func newReader(s *Scenario) *reader {
	s.Model, s.fixed = &model.File{}, map[string]source.Pos{}
	r := &reader{
		Decoder: yamlfile.NewDecoder(), scenario: s, model: s.Model,
		faultKinds: withOwn(faults.Kinds, s.Reader.Faults), probeKinds: withOwn(probes.Kinds, s.Reader.Probes),
		owners: nameSet{}, values: nameSet{}, constants: map[string]*constant{},
		hostCounts: map[string]int{}, counts: map[string]int{}, variables: map[string]bool{},
	}
	d := r.Decoder
	yamlfile.Handle(d, r.expression, expressionSchema)
	yamlfile.Handle(d, r.quantity, expressionSchema)
	yamlfile.Handle(d, r.number, expressionSchema)
	yamlfile.Handle(d, r.integer, expressionSchema)
	yamlfile.Handle(d, wallClock, wallClockSchema)
	yamlfile.Handle(d, r.runText, textSchema)
	yamlfile.Handle(d, r.shownText, textSchema)
	yamlfile.Handle(d, keep[setNode], yamlfile.SchemaOf[string])
	yamlfile.Handle(d, r.reference, yamlfile.SchemaOf[string])
	yamlfile.Handle(d, readTimeUnit, timeUnitSchema)
	yamlfile.Handle(d, r.distribution, distributionSchema)
	yamlfile.Handle(d, r.delay, delaySchema)
	yamlfile.Handle(d, r.parameter, parameterSchema)
	yamlfile.Handle(d, r.requirements, requirementsSchema)
	yamlfile.Handle(d, r.sizedModel, modelSchema)
	yamlfile.Handle(d, r.arcs, arcsSchema)
	yamlfile.Handle(d, r.acceleration, accelerationSchema)
	yamlfile.Handle(d, r.objective, objectiveSchema)
	yamlfile.Handle(d, r.experiment, experimentSchema)
	yamlfile.Handle(d, keep[hostNode], hostSchema)
	yamlfile.Handle(d, keep[faultNode], faultSchema)
	yamlfile.Handle(d, r.resource, resourceSchema)
	yamlfile.Handle(d, r.probe, probeSchema)
	yamlfile.Handle(d, r.probeCopies, probeCopiesSchema)
	yamlfile.Handle(d, r.guards, yamlfile.SchemaOf[yamlfile.Map[monitor.Probe]])
	d.Option("path", r.resolvePaths)
	d.Option("host", r.checkHosts)
	for name, limits := range ranges {
		d.Option(name, limits.checkField)
	}
	return r
}

// read reads the scenario's source. Errors call it name.
func (r *reader) read(name string) (*Scenario, error) {
	root, err := yamlfile.Parse(name, r.scenario.Source)
	if err != nil {
		return nil, err
	}
	if err = r.readRoot(root); err == nil {
		r.scenario.Solver, err = solver.Compile(r.model)
	}
	for _, step := range append(r.afterCompile, r.scenario.checkMeasured) {
		if err == nil {
			err = step()
		}
	}
	if err != nil {
		return nil, yamlfile.Explain(name, r.scenario.Source, err)
	}
	return r.scenario, nil
}

func (r *reader) readRoot(root *yamlfile.Node) error {
	all := sections()
	known := []string{"version"}
	for _, s := range all {
		known = append(known, s.key)
	}
	if err := checkVersion(root); err != nil {
		return err
	}
	for _, pair := range root.Pairs {
		if !slices.Contains(known, pair.Key.Text) {
			return yamlfile.UnknownKey(pair.Key, known)
		}
	}
	if err := checkTerms(root); err != nil {
		return err
	}
	for _, s := range all {
		if s.key == "hosts" { // the first with counts, which may use the parameters
			if err := r.checkCopies(root); err != nil {
				return err
			}
		}
		if err := s.read(r, root.Get(s.key)); err != nil {
			return err
		}
	}
	return nil
}

func checkVersion(root *yamlfile.Node) error {
	version := root.Get("version")
	switch {
	case root.Kind == yamlfile.Empty:
		return root.Pos.Errorf("the file is empty; nines init writes a starter")
	case version == nil:
		return root.Pos.Errorf(`this is not a scenario file, which begins with "version: %d"`, formatVersion)
	}
	number, err := strconv.ParseFloat(version.Text, 64)
	switch {
	case err == nil && number > formatVersion:
		return version.Pos.Errorf("this file has version %g, and this release of nines reads version %d; upgrade nines", number, formatVersion)
	case err != nil || number != formatVersion:
		return version.Expected("version " + strconv.Itoa(formatVersion))
	}
	return nil
}

func (r *reader) readName(name shownText) error {
	r.model.Name = secret.Text(name).String()
	return nil
}

func (r *reader) readDirectory(path string) error {
	if path != "" {
		r.scenario.directory = r.scenario.resolvePath(path)
	}
	return nil
}

type timeUnit time.Duration

func readTimeUnit(n *yamlfile.Node) (timeUnit, error) {
	if length := timeunit.Length(n.Text); length != 0 {
		return timeUnit(length), nil
	}
	return 0, n.Expected("one of the time units " + timeunit.Names)
}

func timeUnitSchema(*yamlfile.Describer) *yamlfile.Schema {
	return &yamlfile.Schema{Enum: timeunit.Symbols()}
}

func (r *reader) readTimeUnit(unit timeUnit) error {
	if r.model.TimeUnit = time.Duration(unit); unit == 0 {
		r.model.TimeUnit = time.Hour
	}
	return nil
}

// choice returns the value of the key, such as "kind", that says which of
// several stanzas a mapping is. Errors call the value what.
func choice(n *yamlfile.Node, key, what string, names []string) (string, error) {
	value := n.Get(key)
	switch {
	case n.Kind != yamlfile.Mapping:
		return "", n.Expected("a mapping with the key " + key)
	case value == nil:
		for _, pair := range n.Pairs {
			if slices.Contains(names, pair.Value.Text) || strings.HasPrefix(pair.Key.Text, key+":") {
				return "", yamlfile.UnknownKey(pair.Key, []string{key})
			}
		}
		return "", n.Pos.Errorf("the key %q is missing; it is one of %s", key, strings.Join(names, ", "))
	case !slices.Contains(names, value.Text):
		return "", yamlfile.Unknown(what, value, names)
	}
	return value.Text, nil
}
