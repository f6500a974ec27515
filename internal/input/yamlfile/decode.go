package yamlfile

import (
	"errors"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/nines/nines/internal/input/source"
)

// Decoder fills Go values from nodes. By itself it knows strings, booleans,
// numbers, pointers, slices, maps with string keys, [Map] and structs; [Handle]
// teaches it other types. A lone value may stand for a list of one.
//
// A struct's fields are those with a tag:
//
//	yaml:"key,option,..."  the option "required", or one that Option has added
//	yaml:",inline"         the fields of a struct, as if they were this one's
//	yaml:",node"           a *Node that receives the mapping itself
//	enum:"a,b"             the values that a string may have
//	doc:"..."              the description in the JSON Schema
//
// If the struct has a method Check() error or Validate() error, its error is reported at the
// mapping's position.
type Decoder struct {
	handlers map[reflect.Type]handler
	options  map[string]func(*Node, reflect.Value) error
	fields   map[reflect.Type][]field
}

type handler struct {
	decode func(*Node, reflect.Value) error
	schema func(*Describer) *Schema
}

// NewDecoder returns a Decoder, which is for one goroutine.
func NewDecoder() *Decoder {
	return &Decoder{
		handlers: map[reflect.Type]handler{},
		options:  map[string]func(*Node, reflect.Value) error{},
		fields:   map[reflect.Type][]field{},
	}
}

// Handle teaches d to decode a T, and to describe what it accepts.
func Handle[T any](d *Decoder, decode func(*Node) (T, error), schema func(*Describer) *Schema) {
	d.handlers[reflect.TypeFor[T]()] = handler{schema: schema, decode: func(n *Node, into reflect.Value) error {
		value, err := decode(n)
		if err == nil {
			into.Set(reflect.ValueOf(&value).Elem())
		}
		return err
	}}
}

// Option adds a tag option: after a field that has it is decoded from a node,
// apply may check or change the field.
func (d *Decoder) Option(name string, apply func(*Node, reflect.Value) error) {
	d.options[name] = apply
}

// Map is a mapping whose keys are the user's names, in file order.
type Map[T any] []Entry[T]

// Entry is a name in a Map, with its position and its value.
type Entry[T any] struct {
	Name  string
	Pos   source.Pos
	Value T
}

func (Map[T]) valueType() reflect.Type { return reflect.TypeFor[T]() }

type orderedMap interface{ valueType() reflect.Type }

func isOrderedMap(t reflect.Type) bool {
	return t.Kind() == reflect.Slice && t.Implements(reflect.TypeFor[orderedMap]())
}

// Decode fills what into points to. Fields whose keys are absent keep their
// values, which so are the defaults.
func (d *Decoder) Decode(n *Node, into any) error {
	return d.decode(n, reflect.ValueOf(into).Elem())
}

func (d *Decoder) decode(n *Node, into reflect.Value) error {
	if h, ok := d.handlers[into.Type()]; ok {
		return h.decode(n, into)
	}
	switch kind := into.Kind(); {
	case into.Type() == reflect.TypeFor[*Node]():
		into.Set(reflect.ValueOf(n))
		return nil
	case kind == reflect.Pointer:
		into.Set(reflect.New(into.Type().Elem()))
		return d.decode(n, into.Elem())
	case kind == reflect.Struct:
		return d.decodeStruct(n, into)
	case kind == reflect.Map || isOrderedMap(into.Type()):
		return d.decodeMap(n, into)
	case kind == reflect.Slice:
		return d.decodeList(n, into)
	}
	return decodeScalar(n, into)
}

func (d *Decoder) decodeList(n *Node, into reflect.Value) error {
	items := n.List()
	into.Set(reflect.MakeSlice(into.Type(), len(items), len(items)))
	for i, item := range items {
		if err := d.decode(item, into.Index(i)); err != nil {
			return err
		}
	}
	return nil
}

func (d *Decoder) decodeMap(n *Node, into reflect.Value) error {
	if n.Kind != Mapping && n.Kind != Empty {
		return n.Expected("a mapping of names to values")
	}
	ordered := into.Kind() == reflect.Slice
	if ordered {
		into.Set(reflect.MakeSlice(into.Type(), len(n.Pairs), len(n.Pairs)))
	} else {
		into.Set(reflect.MakeMapWithSize(into.Type(), len(n.Pairs)))
	}
	for i, pair := range n.Pairs {
		var value reflect.Value
		if ordered {
			entry := into.Index(i)
			entry.Field(0).SetString(pair.Key.Text)
			entry.Field(1).Set(reflect.ValueOf(pair.Key.Pos))
			value = entry.Field(2)
		} else {
			value = reflect.New(into.Type().Elem()).Elem()
		}
		if err := d.decode(pair.Value, value); err != nil {
			return err
		}
		if !ordered {
			into.SetMapIndex(reflect.ValueOf(pair.Key.Text).Convert(into.Type().Key()), value)
		}
	}
	return nil
}

func decodeScalar(n *Node, into reflect.Value) error {
	switch {
	case into.Kind() == reflect.String:
		if n.Kind == List || n.Kind == Mapping || n.Kind == Empty && n.Text == "" {
			return n.Expected("text")
		}
		into.SetString(n.Text)
	case into.Kind() == reflect.Bool:
		i := slices.Index([]string{"true", "false", "yes", "no", "on", "off"}, strings.ToLower(n.Text))
		if i < 0 {
			return n.Expected("true or false")
		}
		into.SetBool(i%2 == 0)
	case into.CanInt():
		value, err := strconv.ParseInt(n.Text, 10, into.Type().Bits())
		if err != nil {
			return n.Expected("a whole number")
		}
		into.SetInt(value)
	case into.CanUint():
		value, err := strconv.ParseUint(n.Text, 10, into.Type().Bits())
		if err != nil {
			return n.Expected("a whole number from 0 to " + strconv.FormatUint(math.MaxUint64>>(64-into.Type().Bits()), 10))
		}
		into.SetUint(value)
	case into.CanFloat():
		value, err := strconv.ParseFloat(n.Text, into.Type().Bits())
		if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
			return n.Expected("a number")
		}
		into.SetFloat(value)
	default:
		panic("yamlfile: cannot decode into " + into.Type().String())
	}
	return nil
}

// placed gives err the position at, unless it has one.
func placed(at source.Pos, err error) error {
	if _, ok := errors.AsType[*source.Error](err); ok || err == nil {
		return err
	}
	return at.Errorf("%w", err)
}
