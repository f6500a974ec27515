package scenarios

import (
	"slices"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/yamlfile"
	"github.com/nines/nines/internal/model/expr"
)

// The limits on what a file expands to. Each is checked on the file's tree first,
// so that a refusal does not cost the memory that it is there to save.
const (
	// maxTerms limits the names, numbers and operators in all expressions, which
	// aliases and extends can multiply.
	maxTerms = 2_000_000
	// maxCopied limits the memory that the copies of all counted stanzas take.
	maxCopied = 200 << 20
	copySize  = 200 // of a copy's name and entry
)

// termCount is the terms of the expressions so far.
type termCount int

func (c *termCount) add(terms int, at source.Pos) error {
	if *c += termCount(terms); *c > maxTerms {
		return at.Errorf("with aliases and extends expanded, the file's expressions have more than the limit of %d names, numbers and operators", maxTerms)
	}
	return nil
}

func termsOf(e *expr.Node) (terms int) {
	e.Walk(func(*expr.Node) bool {
		terms++
		return true
	})
	return terms
}

// checkTerms counts the terms of the sections that hold little but expressions,
// and keeps none of them. Whatever it misses is counted as it is read.
func checkTerms(root *yamlfile.Node) error {
	var values []*yamlfile.Node
	for _, section := range []string{"parameters", "components", "services", "models", "measures", "requirements"} {
		values = appendExpressions(values, root.Get(section))
	}
	length := 0
	for _, n := range values {
		length += len(n.Text)
	}
	if length <= maxTerms { // a term takes a byte or more
		return nil
	}
	var count termCount
	for _, n := range values {
		if e, err := expr.Parse(n.Text, n.Pos); err == nil && len(e.Args) > 0 {
			if err := count.add(termsOf(e), n.Pos); err != nil {
				return err
			}
		}
	}
	return nil
}

// textKeys hold names or text, which could be taken for expressions: web-1 is no subtraction.
var textKeys = []string{"fault", "probe", "probes", "depends_on", "file", "extends", "model", "initial", "in", "out", "inhibit"}

func appendExpressions(values []*yamlfile.Node, n *yamlfile.Node) []*yamlfile.Node {
	switch {
	case n == nil:
		return values
	case n.Kind == yamlfile.Scalar:
		return append(values, n)
	}
	for _, item := range n.Items {
		values = appendExpressions(values, item)
	}
	for _, pair := range n.Pairs {
		if key := pair.Key.Text; !slices.Contains(textKeys, key) && (key != "up" || pair.Value.Kind != yamlfile.List) {
			values = appendExpressions(values, pair.Value)
		}
	}
	return values
}

// copyBudget adds up the memory of copies. It keeps the first error.
type copyBudget struct {
	*reader
	spent int
	err   error
}

// checkCopies refuses a file whose counts expand past the limit, before any is
// expanded. It fills in r.counts.
func (r *reader) checkCopies(root *yamlfile.Node) error {
	b := &copyBudget{reader: r}
	for _, host := range root.Get("hosts").Entries() {
		size := copySizeOf(host.Value, "ssh")
		if ssh := host.Value.Get("ssh"); b.counted(host.Value, size) == 0 && ssh != nil {
			b.spend(len(ssh.Items), size, ssh.Pos)
		}
	}
	for _, component := range root.Get("components").Entries() {
		parents, fault := component.Value.Get("depends_on").List(), component.Value.Get("fault")
		r.counts[component.Key.Text] = b.counted(component.Value, copySize*len(parents)+copySizeOf(fault, copyKey(fault, r.faultKinds)))
	}
	for _, service := range root.Get("services").Entries() {
		for _, probe := range service.Value.Get("probes").List() {
			b.counted(probe, copySizeOf(probe, "host"))
		}
		if up := service.Value.Get("up"); up != nil {
			b.gathered(up)
		}
	}
	return b.err
}

// counted spends on the copies of a stanza, and returns its count.
func (b *copyBudget) counted(stanza *yamlfile.Node, size int) (count int) {
	if n := stanza.Get("count"); n != nil && b.err == nil {
		// The count is read again, and its terms are counted then.
		defer func(before termCount) { b.terms = before }(b.terms)
		count, b.err = b.count(n)
		b.spend(count, copySize+size, n.Pos)
	}
	return count
}

// gathered spends on the copies that any, all and atleast stand for.
func (b *copyBudget) gathered(up *yamlfile.Node) {
	structure, err := expr.Parse(up.Text, up.Pos)
	if err != nil {
		return // it is reported with its service
	}
	structure.Walk(func(e *expr.Node) bool {
		for i, arg := range e.Args {
			b.spend(b.copiesGathered(e, i), copySize, arg.Pos)
		}
		return true
	})
}

func (b *copyBudget) spend(count, size int, at source.Pos) {
	if b.err == nil && count > (maxCopied-b.spent)/size {
		b.err = at.Errorf("with its counts expanded, the file is larger than the limit of %d MiB", maxCopied>>20)
	}
	b.spent += count * size
}

// copySizeOf is the memory that each copy of a stanza takes, given that it
// keeps one item of the list under listKey.
func copySizeOf(stanza *yamlfile.Node, listKey string) int {
	if stanza == nil {
		return 0
	}
	if list := stanza.Get(listKey); list != nil && list.Kind == yamlfile.List {
		return stanza.Size() - list.Size()
	}
	return stanza.Size()
}
