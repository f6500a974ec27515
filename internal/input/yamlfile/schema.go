package yamlfile

import (
	"reflect"
)

// Schema is the part of JSON Schema (draft 7, which editors know best) that
// describes what a Decoder accepts.
type Schema struct {
	Dialect     string             `json:"$schema,omitempty"`
	Ref         string             `json:"$ref,omitempty"`
	Title       string             `json:"title,omitempty"`
	Description string             `json:"description,omitempty"`
	Type        Types              `json:"type,omitempty"`
	Enum        []string           `json:"enum,omitempty"`
	Pattern     string             `json:"pattern,omitempty"`
	Const       int                `json:"const,omitempty"`
	Items       *Schema            `json:"items,omitempty"`
	Properties  map[string]*Schema `json:"properties,omitempty"`
	Required    []string           `json:"required,omitempty"`
	// Additional is false, or the *Schema of the other keys' values.
	Additional  any                `json:"additionalProperties,omitempty"`
	AnyOf       []*Schema          `json:"anyOf,omitempty"`
	AllOf       []*Schema          `json:"allOf,omitempty"`
	If          *Schema            `json:"if,omitempty"`
	Then        *Schema            `json:"then,omitempty"`
	Else        *Schema            `json:"else,omitempty"`
	Definitions map[string]*Schema `json:"definitions,omitempty"`
}

// Types lists the JSON types that a value may have.
type Types []string

// AnyOf returns the schema of a value that has one of several forms.
func AnyOf(forms ...*Schema) *Schema { return &Schema{AnyOf: forms} }

// Describer builds the schema of a file.
type Describer struct {
	decoder     *Decoder
	definitions map[string]*Schema
}

// Describe returns the schema of a whole file, which root builds.
func (d *Decoder) Describe(root func(*Describer) *Schema) *Schema {
	describer := &Describer{d, map[string]*Schema{}}
	schema := root(describer)
	schema.Dialect, schema.Definitions = "http://json-schema.org/draft-07/schema#", describer.definitions
	return schema
}

// Define returns a reference to a named schema, which it builds only once.
func (d *Describer) Define(name string, build func() *Schema) *Schema {
	if _, known := d.definitions[name]; !known {
		d.definitions[name] = nil // a definition may refer to itself
		d.definitions[name] = build()
	}
	return &Schema{Ref: "#/definitions/" + name}
}

// SchemaOf returns the schema of a T.
func SchemaOf[T any](d *Describer) *Schema { return d.describe(reflect.TypeFor[T]()) }

func (d *Describer) describe(t reflect.Type) *Schema {
	if h, ok := d.decoder.handlers[t]; ok {
		return h.schema(d)
	}
	switch zero := reflect.Zero(t); {
	case t == reflect.TypeFor[*Node]():
		return &Schema{}
	case t.Kind() == reflect.Pointer:
		return d.describe(t.Elem())
	case t.Kind() == reflect.Struct:
		return d.Object(reflect.New(t).Interface())
	case isOrderedMap(t):
		return &Schema{Type: Types{"object", "null"}, Additional: d.describe(zero.Interface().(orderedMap).valueType())}
	case t.Kind() == reflect.Map:
		return &Schema{Type: Types{"object", "null"}, Additional: d.describe(t.Elem())}
	case t.Kind() == reflect.Slice:
		item := d.describe(t.Elem())
		return AnyOf(&Schema{Type: Types{"array"}, Items: item}, item)
	case t.Kind() == reflect.Bool:
		return &Schema{Type: Types{"boolean"}}
	case zero.CanInt() || zero.CanUint():
		return &Schema{Type: Types{"integer"}}
	case zero.CanFloat():
		return &Schema{Type: Types{"number"}}
	}
	// An editor takes the names 100 and true for a number and a boolean.
	return &Schema{Type: Types{"string", "number", "boolean"}}
}

// Object returns the schema of the mapping from which DecodeAll fills structs.
func (d *Describer) Object(structs ...any) *Schema {
	object := &Schema{Type: Types{"object"}, Properties: map[string]*Schema{}, Additional: false}
	for _, pointer := range structs {
		for _, f := range d.decoder.fieldsOf(reflect.TypeOf(pointer).Elem()) {
			if _, taken := object.Properties[f.key]; taken || f.key == "" {
				continue
			}
			object.Properties[f.key] = d.property(f)
			if f.required() {
				object.Required = append(object.Required, f.key)
			}
		}
	}
	return object
}

func (d *Describer) property(f field) *Schema {
	property := d.describe(f.typ)
	switch {
	case f.enum != nil && f.typ.Kind() == reflect.Slice:
		property = AnyOf(&Schema{Type: Types{"array"}, Items: &Schema{Enum: f.enum}}, &Schema{Enum: f.enum})
	case f.enum != nil:
		property = &Schema{Enum: f.enum}
	}
	return Documented(property, f.doc)
}

// Documented gives a schema its description.
func Documented(schema *Schema, doc string) *Schema {
	if schema.Ref != "" && doc != "" {
		schema = &Schema{AllOf: []*Schema{schema}} // draft 7 ignores what stands beside a $ref
	}
	schema.Description = doc
	return schema
}

// Union returns the schema of a mapping whose key, such as "kind", names which
// of forms it has. An editor then reports and completes the keys of that form
// alone.
func Union(key string, names []string, form func(name string) *Schema) *Schema {
	union := &Schema{Type: Types{"object"}, Properties: map[string]*Schema{key: {Enum: names}}, Required: []string{key}}
	for _, name := range names {
		object := form(name)
		object.Properties[key] = &Schema{}
		union.AllOf = append(union.AllOf, &Schema{
			If:   &Schema{Properties: map[string]*Schema{key: {Enum: []string{name}}}, Required: []string{key}},
			Then: object,
		})
	}
	return union
}
