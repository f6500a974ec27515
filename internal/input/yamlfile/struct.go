package yamlfile

import (
	"reflect"
	"slices"
	"strings"

	"github.com/nines/nines/internal/input/source"
)

// field is a tagged field of a struct.
type field struct {
	key           string // "" for the field that receives the mapping itself
	index         []int
	typ           reflect.Type
	options, enum []string
	doc           string
}

func (f field) required() bool { return slices.Contains(f.options, "required") }

func (d *Decoder) fieldsOf(t reflect.Type) []field {
	fields, known := d.fields[t]
	if known {
		return fields
	}
	for member := range t.Fields() {
		tag, tagged := member.Tag.Lookup("yaml")
		if !tagged || tag == "-" {
			continue
		}
		parts := strings.Split(tag, ",")
		f := field{key: parts[0], index: member.Index, typ: member.Type, options: parts[1:], doc: member.Tag.Get("doc")}
		if enum := member.Tag.Get("enum"); enum != "" {
			f.enum = strings.Split(enum, ",")
		}
		if !slices.Contains(f.options, "inline") {
			fields = append(fields, f)
			continue
		}
		for _, inner := range d.fieldsOf(member.Type) {
			inner.index = slices.Concat(member.Index, inner.index)
			fields = append(fields, inner)
		}
	}
	d.fields[t] = fields
	return fields
}

func keysOf(fields []field) []string {
	var keys []string
	for _, f := range fields {
		if f.key != "" {
			keys = append(keys, f.key)
		}
	}
	return keys
}

func (d *Decoder) decodeStruct(n *Node, into reflect.Value) error {
	return d.DecodeAll(n, into.Addr().Interface())
}

// DecodeAll fills several structs, given as pointers, from one mapping. Each key
// goes to the first struct that has it.
func (d *Decoder) DecodeAll(n *Node, structs ...any) error {
	if n.Kind != Mapping && n.Kind != Empty {
		return n.Expected("a mapping with the keys " + strings.Join(d.keys(structs), ", "))
	}
	for _, pair := range n.Pairs {
		if err := d.decodePair(pair, structs); err != nil {
			return err
		}
	}
	for _, into := range structs {
		if err := d.finish(n, into); err != nil {
			return err
		}
	}
	return nil
}

func (d *Decoder) keys(structs []any) (keys []string) {
	for _, into := range structs {
		keys = append(keys, keysOf(d.fieldsOf(reflect.TypeOf(into).Elem()))...)
	}
	return keys
}

func (d *Decoder) decodePair(pair Pair, structs []any) error {
	for _, into := range structs {
		value := reflect.ValueOf(into).Elem()
		for _, f := range d.fieldsOf(value.Type()) {
			if f.key == pair.Key.Text && f.key != "" {
				return d.decodeField(pair.Value, f, value.FieldByIndex(f.index))
			}
		}
	}
	return UnknownKey(pair.Key, d.keys(structs))
}

func (d *Decoder) decodeField(n *Node, f field, into reflect.Value) error {
	if err := d.decode(n, into); err != nil {
		return err
	}
	if f.enum != nil {
		values := n.Items
		if n.Kind != List {
			values = []*Node{n}
		}
		for _, value := range values {
			if !slices.Contains(f.enum, value.Text) {
				return Unknown(f.key, value, f.enum)
			}
		}
	}
	for _, option := range f.options {
		if apply := d.options[option]; apply != nil {
			if err := apply(n, into); err != nil {
				return placed(n.Pos, err)
			}
		}
	}
	return nil
}

// finish checks a struct whose keys are decoded.
func (d *Decoder) finish(n *Node, into any) error {
	value := reflect.ValueOf(into).Elem()
	for _, f := range d.fieldsOf(value.Type()) {
		if f.key == "" {
			value.FieldByIndex(f.index).Set(reflect.ValueOf(n))
		}
		if !f.required() {
			continue
		}
		switch given := n.Get(f.key); {
		case given == nil:
			return n.Pos.Errorf("the key %q is missing", f.key)
		case given.Text == "" && len(given.Items)+len(given.Pairs) == 0:
			return given.Pos.Errorf("%q is empty", f.key)
		}
	}
	if stanza, ok := into.(interface{ Validate() error }); ok {
		return placed(n.Pos, stanza.Validate())
	}
	if checker, ok := into.(interface{ Check() error }); ok {
		return placed(n.Pos, checker.Check())
	}
	return nil
}

// UnknownKey returns the error for a key that is not among the known.
func UnknownKey(key *Node, known []string) error {
	if name, _, glued := strings.Cut(key.Text, ":"); glued && slices.Contains(known, name) {
		return key.Pos.Errorf("unknown key %s; YAML needs a space after the colon", source.Quote(key.Text))
	}
	return Unknown("key", key, known)
}

// Unknown returns the error for a name that is not among the known: what is
// "key", "host" or the like. It suggests the nearest, or lists them if few.
func Unknown(what string, name *Node, known []string) error {
	const maxListed = 20
	hint := source.Suggest(name.Text, known)
	if hint == "" && len(known) > 0 && len(known) <= maxListed {
		hint = "; expected one of " + strings.Join(known, ", ")
	}
	return name.Pos.Errorf("unknown %s %s%s", what, source.Quote(name.Text), hint)
}
