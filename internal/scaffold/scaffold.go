// Package scaffold writes a first scenario from a Compose file or from Kubernetes
// manifests. What those do not say is guessed, and marked for the user.
package scaffold

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/nines/nines/internal/convert/dialect"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/textfile"
)

const maxFileSize = 8 << 20

// Mark begins the comment on each line that the user must supply or check.
const Mark = "TODO"

// draft is a scenario before it is written.
type draft struct {
	name       string
	components []component
	services   []service
	// remarks say what was left out.
	remarks []string
	names   dialect.Names
}

type component struct {
	name, fault string
	count       int
}

type service struct {
	name, probe, remark string
	needs               []component
}

// document is a YAML document of a file.
type document struct {
	path string
	root *yaml.Node
}

func (d document) decode(n *yaml.Node, into any) error {
	if err := n.Decode(into); err != nil {
		return source.Pos{File: d.path, Line: n.Line}.Errorf("%w", err)
	}
	return nil
}

// From returns a scenario for some Compose files, of which each overrides those
// before it, or for some files of Kubernetes manifests.
func From(paths []string) ([]byte, error) {
	var compose, manifests []document
	for _, path := range paths {
		documents, err := read(path)
		if err != nil {
			return nil, err
		}
		for _, d := range documents {
			var keys struct {
				Kind     string
				Services yaml.Node
			}
			switch _ = d.root.Decode(&keys); { // what is no mapping is neither
			case keys.Kind != "":
				manifests = append(manifests, d)
			case keys.Services.Kind == yaml.MappingNode:
				compose = append(compose, d)
			}
		}
	}
	d, err := &draft{names: dialect.Names{}}, error(nil)
	d.names.Reserve("and", "or", "not", "here")
	switch at := (source.Pos{File: paths[0]}); {
	case compose != nil && manifests != nil:
		return nil, at.Errorf("give Compose files or Kubernetes manifests, not both")
	case compose != nil:
		err = d.fromCompose(compose)
	case manifests != nil:
		err = d.fromKubernetes(manifests)
	default:
		return nil, at.Errorf(`this is neither a Compose file, which has "services", nor a Kubernetes manifest, which has "kind"`)
	}
	if err == nil && len(d.components) == 0 {
		err = source.Pos{File: paths[0]}.Errorf("there is no service, Deployment or StatefulSet here that keeps running")
	}
	if err != nil {
		return nil, err
	}
	return d.text(), nil
}

func read(path string) (documents []document, err error) {
	text, err := textfile.Read(path, maxFileSize)
	for decoder := yaml.NewDecoder(bytes.NewReader(text)); err == nil; {
		var root yaml.Node
		if err := decoder.Decode(&root); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, source.Pos{File: path}.Errorf("%w", err)
		}
		documents = append(documents, document{path, root.Content[0]})
	}
	return documents, err
}

var (
	unusual = regexp.MustCompile(`[^A-Za-z0-9_]+`)
	// objectName is what both Compose and Kubernetes allow, and is safe in a command.
	objectName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_.-]*$`)
)

// claim returns a new name that needs no quotes. That of a counted component ends
// in no digit, since its copies' numbers follow.
func (d *draft) claim(name string, count int) string {
	if name = unusual.ReplaceAllString(name, "_"); name[0] <= '9' {
		name = "c_" + name
	}
	if count > 1 && name[len(name)-1] <= '9' {
		name += "_"
	}
	return d.names.Claim(name)
}

// addService gives a draft with no other service one whose address is to be filled in.
func (d *draft) addService() {
	if len(d.services) == 0 {
		d.services = []service{{d.claim("users", 0), `{kind: http, url: "http://service.example/"}`, "the address that users call", d.components}}
	}
}

func (d *draft) text() []byte {
	text := new(bytes.Buffer)
	fmt.Fprintf(text, `# Each %s marks a guess. The times must be your own: a survey takes them on trust.
# Then, with the system running, and not in production:
#
#   nines survey FILE --out first
`, Mark)
	for _, remark := range d.remarks {
		fmt.Fprintf(text, "# Left out: %s.\n", strings.Join(strings.Fields(remark), " "))
	}
	fmt.Fprintf(text, "version: 1\nname: %s\n\nhosts:\n  here: {local: true} # where the commands run; or {ssh: user@host.example}\n\ncomponents:\n", strconv.Quote(d.name))
	for _, c := range d.components {
		if fmt.Fprintf(text, "  %s:\n", c.name); c.count > 1 {
			fmt.Fprintf(text, "    count: %d\n", c.count)
		}
		fmt.Fprintf(text, "    mttf: 1000h # %s: its mean time to failure\n    mttr: 10min # %[1]s: its mean time to repair\n    fault:%s\n", Mark, c.fault)
	}
	text.WriteString("\nservices:\n")
	for _, s := range d.services {
		var terms []string
		for _, c := range s.needs {
			if c.count > 1 {
				c.name = "any(" + c.name + ")"
			}
			terms = append(terms, c.name)
		}
		fmt.Fprintf(text, "  %s:\n    probe: %s # %s: %s\n    up: %s # a first model, which the survey corrects\n", s.name, s.probe, Mark, s.remark, strings.Join(terms, " and "))
	}
	return text.Bytes()
}
