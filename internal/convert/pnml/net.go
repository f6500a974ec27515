package pnml

import (
	"cmp"

	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/input/xmlfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// maxHops limits a chain of reference nodes.
const maxHops = 100

// net is a net that is being read.
type net struct {
	*document
	model model.Model
	body  *model.SPN

	elements    []*xmlfile.Element          // of all its pages
	byID        map[string]*xmlfile.Element // its nodes
	index       map[*xmlfile.Element]int    // among the places or the transitions
	definitions map[string]string           // the parameter that each of PIPE's ids means
	capacities  map[string]*expr.Node       // by place
	joined      map[joint]bool
	untimed     []int         // the transitions that say nothing of time
	priority    *expr.Node    // that PIPE's timed transitions share
	names       dialect.Names // of places and parameters
}

// joint is an arc among one transition's inputs, outputs or inhibitors.
type joint struct {
	transition  int
	kind, place string
}

func (d *document) readNet(e *xmlfile.Element, name string) {
	n := &net{
		document: d, body: &model.SPN{}, byID: map[string]*xmlfile.Element{}, index: map[*xmlfile.Element]int{},
		definitions: map[string]string{}, capacities: map[string]*expr.Node{}, joined: map[joint]bool{}, names: dialect.Names{},
	}
	n.model = model.Model{Name: name, Pos: e.Pos, Body: n.body}
	d.checkType(e)
	n.collect(e)
	n.checkColours()
	n.names.Reserve(defaultRate)
	n.each("place", n.addPlace)
	n.each("definition", n.addDefinition)
	transitionNames := dialect.Names{}
	n.each("transition", func(e *xmlfile.Element) { n.addTransition(e, transitionNames.Claim(nameOf(e, "transition"))) })
	n.each("arc", n.addArc)
	if len(n.body.Places) == 0 || len(n.body.Transitions) == 0 {
		d.Fail(e.Pos, "the net %q needs a place and a transition", name)
	}
	if d.Err != nil {
		return
	}
	for i := range n.body.Transitions {
		n.limitByCapacities(&n.body.Transitions[i])
	}
	timed := n.settleUntimed()
	if ours := n.ourData(e); ours != nil {
		n.readOurNet(ours)
	} else if timed {
		n.model.Measures = dialect.NetMeasures(n.body, n.names)
	}
	d.File.Models = append(d.File.Models, n.model)
}

func (n *net) collect(page *xmlfile.Element) {
	for _, e := range n.content(page, "page", "place", "transition", "referencePlace", "referenceTransition", "arc", "definition", "token", "tokenclass") {
		switch id := e.Attr("id"); e.Name {
		case "page":
			n.collect(e)
		case "place", "transition", "referencePlace", "referenceTransition":
			if id == "" || n.byID[id] != nil {
				n.Fail(e.Pos, "<%s> needs an id of its own, not %.40q", e.Name, id)
			}
			n.byID[id] = e
		}
		n.elements = append(n.elements, e)
	}
}

func (n *net) each(name string, visit func(*xmlfile.Element)) {
	for _, e := range n.elements {
		if e.Name == name && n.Err == nil {
			visit(e)
		}
	}
}

// node returns the place or transition that an id means.
func (n *net) node(id string) *xmlfile.Element {
	e := n.byID[id]
	for hops := 0; e != nil && e.Name != "place" && e.Name != "transition"; hops++ {
		if n.content(e); hops == maxHops {
			return nil
		}
		e = n.byID[e.Attr("ref")]
	}
	return e
}

// checkAttributes refuses a count that some tools write as an attribute, in place of
// the standard's label, unless it is the usual one.
func (n *net) checkAttributes(e, label *xmlfile.Element, usual string, names ...string) {
	for _, name := range names {
		if label == nil && cmp.Or(e.Attr(name), usual) != usual {
			n.Fail(e.Pos, "the attribute %s of <%s> is not supported; PNML has the label <%s>", name, e.Name, names[0])
		}
	}
}

func (n *net) addPlace(e *xmlfile.Element) {
	labels := n.labels(e, "initialMarking", "capacity")
	n.checkAttributes(e, labels["initialMarking"], "0", "initialMarking")
	place := model.Place{Name: n.names.Claim(nameOf(e, "place")), Pos: e.Pos}
	place.Tokens = n.count(labels["initialMarking"], expr.NewNumber(0, e.Pos))
	place.Tokens = n.ourCount(e, "tokens", place.Tokens)
	if capacity := n.count(labels["capacity"], nil); capacity != nil && (capacity.Op != expr.Number || capacity.Value > 0) {
		n.capacities[place.Name] = capacity
	}
	n.index[e], n.body.Places = len(n.body.Places), append(n.body.Places, place)
}

func (n *net) addTransition(e *xmlfile.Element, name string) {
	t := model.Transition{Name: name, Pos: e.Pos}
	labels := n.labels(e, "rate", "timed", "infiniteServer", "priority")
	if e.Attr("guard") != "" {
		n.Fail(e.Pos, "the attribute guard of <transition> is not supported")
	}
	switch ours := n.ourData(e); {
	case ours != nil && len(labels) > 0:
		n.Fail(e.Pos, "the transition %q is timed both by %s and by another tool; remove one", name, ourTool)
	case ours != nil:
		n.readOurTransition(&t, ours)
	case len(labels) > 0:
		n.readPIPETransition(&t, e, labels)
	default:
		n.untimed = append(n.untimed, len(n.body.Transitions))
	}
	n.index[e], n.body.Transitions = len(n.body.Transitions), append(n.body.Transitions, t)
}

func (n *net) addArc(e *xmlfile.Element) {
	labels := n.labels(e, "inscription", "type", "arctype", "tagged")
	n.checkAttributes(e, labels["inscription"], "1", "inscription", "weight")
	from, to := n.node(e.Attr("source")), n.node(e.Attr("target"))
	if from == nil || to == nil || from.Name == to.Name {
		n.Fail(e.Pos, "an arc joins a place and a transition, and %.40q and %.40q are not those", e.Attr("source"), e.Attr("target"))
		return
	}
	if n.flag(labels["tagged"]) {
		n.Fail(e.Pos, "a tagged arc is not supported")
	}
	inward := from.Name == "place"
	if !inward {
		from, to = to, from
	}
	multiplicity := n.ourCount(e, "multiplicity", n.count(labels["inscription"], expr.NewNumber(1, e.Pos)))
	arc := model.Arc{Place: n.body.Places[n.index[from]].Name, Pos: e.Pos, Multiplicity: dialect.UnlessOne(multiplicity)}
	t := &n.body.Transitions[n.index[to]]
	join := func(kind string, arcs []model.Arc) []model.Arc {
		key := joint{n.index[to], kind, arc.Place}
		if n.joined[key] {
			n.Fail(arc.Pos, "this is a second arc of its kind between %q and the transition; give one arc an inscription", arc.Place)
		}
		n.joined[key] = true
		return append(arcs, arc)
	}
	switch kind := cmp.Or(n.text(labels["type"]), n.text(labels["arctype"]), e.Attr("type"), "normal"); {
	case kind == "normal" && inward:
		t.In = join("in", t.In)
	case kind == "normal":
		t.Out = join("out", t.Out)
	case (kind == "inhibitor" || kind == "inhibition") && inward:
		t.Inhibit = join("inhibit", t.Inhibit)
	default:
		n.Fail(e.Pos, "an arc of the type %.40q from a %s is not supported", kind, n.node(e.Attr("source")).Name)
	}
}

// settleUntimed gives the untimed transitions the user's rate, if there is one,
// and reports whether the net has time.
func (n *net) settleUntimed() bool {
	if len(n.untimed) == 0 {
		return true
	}
	first, given := n.body.Transitions[n.untimed[0]], n.Choice.Set[defaultRate]
	switch {
	case given != nil && !n.values[defaultRate]:
		n.addParameter(model.Parameter{Name: defaultRate, Pos: given.Pos, Value: given})
	case given != nil:
	case len(n.untimed) < len(n.body.Transitions):
		n.Fail(first.Pos, "the transition %q has no timing, though others do; give it some, or give all such a rate with --set %s=RATE", first.Name, defaultRate)
		return false
	default:
		n.Warn(n.model.Pos, "the net %s has no timing, so its transitions are immediate; give each a rate or a delay, or give all one with --set %s=RATE",
			n.model.Name, defaultRate)
		return false
	}
	for _, i := range n.untimed {
		n.body.Transitions[i].Rate = expr.NewName(n.body.Transitions[i].Pos, defaultRate)
	}
	return true
}
