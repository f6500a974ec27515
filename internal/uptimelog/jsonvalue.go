package uptimelog

import (
	"bytes"
	"iter"

	"github.com/go-json-experiment/json/jsontext"
)

// value is a piece of valid JSON, and its offset in the file.
type value struct {
	raw    jsontext.Value
	offset int64
}

func (v value) kind() byte {
	if len(v.raw) == 0 {
		return 0
	}
	return v.raw[0]
}

// text is the value as a cell: "" for null, and a string without its quotes.
func (v value) text() string {
	switch kind := v.kind(); {
	case kind == 'n':
		return ""
	case kind != '"':
		return string(v.raw)
	case bytes.IndexByte(v.raw, '\\') < 0:
		return string(v.raw[1 : len(v.raw)-1])
	}
	text, _ := jsontext.AppendUnquote(nil, v.raw) // it is valid
	return string(text)
}

// splitter takes values apart. It reuses its decoders, since there is a value to
// split in every row.
type splitter struct {
	idle []*decoding
	// overflowed says that an object was cut short at maxPrefixed.
	overflowed bool
}

type decoding struct {
	decoder jsontext.Decoder
	buffer  bytes.Buffer
}

// parts yields the items of a list, or the keys and values of an object in turn.
// They share the memory of v.
func (s *splitter) parts(v value) iter.Seq[value] {
	return func(yield func(value) bool) {
		if v.kind() != '[' && v.kind() != '{' {
			return
		}
		if len(s.idle) == 0 {
			s.idle = append(s.idle, new(decoding))
		}
		d := s.idle[len(s.idle)-1]
		s.idle = s.idle[:len(s.idle)-1]
		defer func() { s.idle = append(s.idle, d) }()
		d.buffer = *bytes.NewBuffer(v.raw)
		d.decoder.Reset(&d.buffer, jsontext.AllowDuplicateNames(true)) // they were checked for
		_, err := d.decoder.ReadToken()
		for err == nil && d.decoder.PeekKind() != ']' && d.decoder.PeekKind() != '}' {
			var raw jsontext.Value
			raw, err = d.decoder.ReadValue()
			end := d.decoder.InputOffset()
			if start := end - int64(len(raw)); err == nil && !yield(value{v.raw[start:end], v.offset + start}) {
				return
			}
		}
	}
}

// object has the members of an object. Those of an object within it have keys
// such as "labels.host", after the key "labels".
type object struct {
	keys   []string
	values []value
	// room is the bytes left for the prefixes of keys.
	room int
}

func (o *object) get(key string) value {
	for i := range o.keys {
		if o.keys[i] == key {
			return o.values[i]
		}
	}
	return value{}
}

func (s *splitter) object(v value) *object {
	o := &object{}
	s.fill(o, v)
	return o
}

// fill reuses the memory of o for the members of v.
func (s *splitter) fill(o *object, v value) {
	o.keys, o.values, o.room = o.keys[:0], o.values[:0], maxPrefixed+len(v.raw)
	s.flatten(o, v, "", 0)
}

func (s *splitter) flatten(o *object, v value, prefix string, depth int) {
	if v.kind() != '{' || depth > deepestValue {
		return
	}
	for part := range s.parts(v) {
		if len(o.keys) == len(o.values) {
			if o.room -= len(prefix); o.room < 0 {
				s.overflowed = true
				return
			}
			o.keys = append(o.keys, prefix+part.text())
		} else if o.values = append(o.values, part); part.kind() == '{' {
			s.flatten(o, part, o.keys[len(o.keys)-1]+".", depth+1)
		}
	}
}

func (s *splitter) firstOf(list value) value {
	for item := range s.parts(list) {
		return item
	}
	return value{}
}

func (s *splitter) texts(list value, texts []string) []string {
	for item := range s.parts(list) {
		texts = append(texts, item.text())
	}
	return texts
}
