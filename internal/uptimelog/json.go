package uptimelog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/textfile"
)

// jsonReader finds the tables in a JSON document, or in one document a line.
type jsonReader struct {
	*reader
	splitter
}

// jsonList reads the items of one list: objects, or lists under a header.
type jsonList struct {
	*jsonReader
	owner string
	depth int
	// table is nil until the first row, and keys are those of the last row.
	table       *table
	keys, cells []string
	row         object
}

func (r *reader) readJSON(ctx context.Context, text io.Reader) error {
	if err := r.checkFirstValue(); err != nil {
		return err
	}
	limited := &textfile.Limited{From: text, Left: maxValue}
	decoder := jsontext.NewDecoder(limited)
	l := &jsonList{jsonReader: &jsonReader{reader: r}, owner: r.at.input.stem()}
	r.clock.semicolons = false
	for documents := 0; ; documents++ {
		var err error
		limited.Left = maxValue
		switch kind, inList := decoder.PeekKind(), decoder.StackDepth() > 0; {
		case kind == '[' && !inList, kind == ']':
			_, err = decoder.ReadToken()
		default:
			var raw jsontext.Value
			if raw, err = decoder.ReadValue(); err != nil {
				break
			}
			v, alone := value{raw, decoder.InputOffset() - int64(len(raw))}, false
			if documents == 0 {
				v.raw = raw.Clone() // looking ahead spoils it
				alone = decoder.PeekKind() == 0
			}
			if err := l.add(ctx, v, alone); err != nil || l.overflowed {
				return l.orOverflow(err)
			}
		}
		if err != nil {
			return r.endOfJSON(err, decoder.InputOffset())
		}
	}
}

// checkFirstValue refuses a file that is one object past the limit, as an export that
// wraps its rows may be, before any of it is held in memory.
func (r *reader) checkFirstValue() error {
	if r.at.input.size() <= maxValue {
		return nil
	}
	file, err := r.at.input.open()
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	if firstObjectExceeds(file, maxValue) {
		return r.endOfJSON(textfile.ErrTooLong, 0)
	}
	return nil
}

// firstObjectExceeds follows only strings and braces, many times as fast as a decoder.
func firstObjectExceeds(text io.Reader, limit int) bool {
	chunk := make([]byte, 64<<10)
	length, depth, inString, escaped := 0, 0, false, false
	for {
		n, err := text.Read(chunk)
		for _, b := range chunk[:n] {
			if depth > 0 {
				length++
			}
			switch {
			case escaped:
				escaped = false
			case b == '"':
				inString = !inString
			case inString:
				escaped = b == '\\'
			case b == '{':
				depth++
			case b == '}':
				if depth--; depth <= 0 {
					return length > limit
				}
			}
		}
		if err != nil || length > limit {
			return length > limit
		}
	}
}

// orOverflow returns err, unless an object was cut short, which may have caused it.
func (j *jsonReader) orOverflow(err error) error {
	if j.overflowed {
		return j.at.errorf("the nested keys of an object, written out as in labels.host, come to more than the limit of %d MiB", maxPrefixed>>20)
	}
	return err
}

func (r *reader) endOfJSON(err error, offset int64) error {
	r.at.offset = max(1, offset)
	if mistake, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		r.at.offset = max(1, mistake.ByteOffset)
		return r.at.errorf("this is not valid JSON: %w", mistake.Err)
	}
	switch {
	case errors.Is(err, io.EOF):
		return nil
	case errors.Is(err, textfile.ErrTooLong):
		return r.at.errorf("a JSON value is larger than the limit of %d MiB; write the rows as a top-level list, or one a line", maxValue>>20)
	}
	return err
}

// add reads an item, which is alone if it is the whole file.
func (l *jsonList) add(ctx context.Context, v value, alone bool) error {
	l.at.offset = v.offset + 1
	if v.kind() == '[' {
		return l.addCells(ctx, v)
	}
	if v.kind() != '{' {
		return l.badRow(fmt.Errorf("a row must be an object, not %s", source.Quote(v.text())))
	}
	o := &l.row
	if l.fill(o, v); l.overflowed {
		return l.orOverflow(nil)
	}
	if l.table == nil {
		if known, err := l.readExport(ctx, o); known {
			return err
		}
		c, lack := l.columnsOf(o)
		if found, err := l.readWithin(ctx, o, alone || lack != nil); found || err != nil {
			return err
		}
		if lack != nil {
			return l.at.errorf("%w", lack)
		}
		l.table = l.newTable(c, l.owner)
	}
	if !slices.Equal(l.keys, o.keys) {
		l.keys = append(l.keys[:0], o.keys...)
		for _, c := range l.table.all() {
			if c.index = slices.Index(o.keys, c.header); c.index < 0 && c.found() {
				c.index = slices.IndexFunc(o.keys, func(key string) bool { return fold(key) == fold(c.header) })
			}
		}
	}
	l.cells = l.cells[:0]
	for _, member := range o.values {
		l.cells = append(l.cells, member.text())
	}
	return l.table.add(ctx, l.cells)
}

// columnsOf finds a layout among an object's plain members.
func (j *jsonReader) columnsOf(o *object) (columns, error) {
	var names []string
	for i, key := range o.keys {
		if kind := o.values[i].kind(); kind != '{' && kind != '[' {
			names = append(names, key)
		}
	}
	c, err := j.findColumns(names)
	if err != nil && j.EndColumn != "" {
		// An outage that is not over may lack the key.
		if open, lack := j.findColumns(append(names, j.EndColumn)); lack == nil {
			return open, nil
		}
	}
	return c, err
}

func (l *jsonList) addCells(ctx context.Context, v value) error {
	l.cells = l.texts(v, l.cells[:0])
	if l.table != nil {
		if len(l.cells) != len(l.keys) {
			return l.badRow(fmt.Errorf("the row has %d cells, and the header %d", len(l.cells), len(l.keys)))
		}
		return l.table.add(ctx, l.cells)
	}
	c, err := l.findColumns(l.cells)
	if err != nil {
		return l.at.errorf("%w", err)
	}
	l.table, l.keys = l.newTable(c, l.owner), slices.Clone(l.cells)
	return nil
}

// readWithin reads the tables that an object holds, as in {"incidents": [...]}.
// Unless it is a wrapper, the object may be a row itself, and only a list under a
// telling key counts.
func (l *jsonList) readWithin(ctx context.Context, o *object, wrapper bool) (found bool, err error) {
	const telling = "outages incidents downtimes changes samples"
	var keys []string
	var lists []value
	var lack error
	for i, key := range o.keys {
		if o.values[i].kind() != '[' || !wrapper && !among(fold(key), telling) {
			continue
		}
		first := l.firstOf(o.values[i])
		if first.kind() == '{' {
			if _, err := l.columnsOf(l.object(first)); err == nil || l.holdsList(first) {
				keys, lists = append(keys, key), append(lists, o.values[i])
			} else if lack == nil {
				lack = place{input: l.at.input, offset: first.offset + 1}.errorf("%w", err)
			}
		} else if first.kind() == 0 && among(fold(key), telling) {
			keys, lists = append(keys, key), append(lists, o.values[i])
		}
	}
	if len(keys) == 0 {
		if _, err := l.columnsOf(o); err == nil {
			return false, nil
		}
		return false, lack
	}
	if l.depth == deepestValue {
		return true, l.at.errorf("lists are nested more than %d deep", deepestValue)
	}
	own := ""
	if name := newHeader(o.keys).find("", "", nameNames); name.found() && o.values[name.index].kind() == '"' {
		own = o.values[name.index].text()
	}
	if len(keys) > 1 {
		l.note("rows are read from each of the lists %s", list(keys))
	}
	for i, key := range keys {
		owner := cmp.Or(own, l.owner)
		if len(keys) > 1 {
			owner = strings.TrimPrefix(own+"."+key, ".")
		}
		if err := l.readList(ctx, lists[i], owner); err != nil {
			return true, err
		}
	}
	return true, nil
}

// holdsList reports whether an object has a list of rows in it.
func (j *jsonReader) holdsList(v value) bool {
	return slices.ContainsFunc(j.object(v).values, func(member value) bool {
		if member.kind() != '[' {
			return false
		}
		_, err := j.columnsOf(j.object(j.firstOf(member)))
		return err == nil || j.firstOf(member).kind() == 0
	})
}

func (l *jsonList) readList(ctx context.Context, list value, owner string) error {
	inner := &jsonList{jsonReader: l.jsonReader, owner: owner, depth: l.depth + 1}
	if l.firstOf(list).kind() == 0 {
		_, err := l.track(owner) // it was watched, and has nothing to report
		return err
	}
	for item := range l.parts(list) {
		if err := inner.add(ctx, item, false); err != nil {
			return err
		}
	}
	return nil
}
