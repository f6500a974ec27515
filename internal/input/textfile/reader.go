package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"

	"github.com/nines/nines/internal/input/source"
)

const (
	chunkSize = 64 << 10
	sniffSize = 512
)

// NewReader returns the text of r, which may be at most limit bytes long.
// Errors call it name.
func NewReader(name string, r io.Reader, limit int64) io.Reader {
	raw := bufio.NewReader(&limitedReader{name: name, from: r, limit: limit})
	head, _ := raw.Peek(sniffSize) // an error comes back on the read that reaches it
	wide, markLength := detect(head)
	_, _ = raw.Discard(markLength)
	text := &cleanReader{at: source.Pos{File: name, Line: 1}, from: raw, buffer: make([]byte, min(chunkSize, limit+sniffSize))}
	if wide != nil {
		text.from = transform.NewReader(raw, wide.NewDecoder())
	}
	return text
}

// detect returns the encoding of a file that begins with head, nil for UTF-8,
// and the length of its byte-order mark.
func detect(head []byte) (wide encoding.Encoding, markLength int) {
	encodings := []struct {
		mark string
		// low is the place in a code unit of its one byte that is not zero for ASCII.
		width, low int
		wide       encoding.Encoding
	}{
		{"\xff\xfe\x00\x00", 4, 0, utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
		{"\x00\x00\xfe\xff", 4, 3, utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
		{"\xff\xfe", 2, 0, unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
		{"\xfe\xff", 2, 1, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
	}
	for _, e := range encodings {
		if bytes.HasPrefix(head, []byte(e.mark)) {
			return e.wide, len(e.mark)
		}
	}
	for _, e := range encodings {
		if holdsASCII(head, e.width, e.low) {
			return e.wide, 0
		}
	}
	return nil, len(head) - len(bytes.TrimLeft(head, "\ufeff"))
}

// holdsASCII reports whether head reads as text in code units of this width: a
// quarter or more are ASCII, and none is NUL. UTF-8 text has no zero bytes, so
// it never does.
func holdsASCII(head []byte, width, low int) bool {
	ascii, units := 0, len(head)/width
	for i := range units {
		unit := head[i*width:][:width]
		switch zeros := bytes.Count(unit, []byte{0}); {
		case zeros == width:
			return false
		case zeros == width-1 && (unit[low] >= ' ' || unit[low] == '\n' || unit[low] == '\r' || unit[low] == '\t'):
			ascii++
		}
	}
	return ascii > 0 && 4*ascii >= units
}

// limitedReader fails past its limit, where io.LimitedReader would cut the
// input short. Its errors last, so that Peek cannot lose one.
type limitedReader struct {
	name        string
	from        io.Reader
	limit, read int64
	err         error
}

func (r *limitedReader) Read(p []byte) (n int, err error) {
	if r.err != nil {
		return 0, r.err
	}
	n, r.err = r.from.Read(p)
	if r.read += int64(n); r.read > r.limit {
		n, r.err = 0, tooLarge(r.name, r.limit)
	}
	return n, r.err
}

// cleanReader checks that its input is UTF-8 text, and unifies its line ends.
type cleanReader struct {
	at      source.Pos // of the next chunk
	from    io.Reader
	buffer  []byte
	ready   []byte // checked, and not yet read
	partial []byte // the start of a character that the last chunk cut
	afterCR bool
	err     error
}

func (r *cleanReader) Read(p []byte) (int, error) {
	for len(r.ready) == 0 {
		if r.err != nil {
			return 0, r.err
		}
		r.fill()
	}
	n := copy(p, r.ready)
	r.ready = r.ready[n:]
	return n, nil
}

func (r *cleanReader) fill() {
	kept := copy(r.buffer, r.partial)
	n, err := r.from.Read(r.buffer[kept:])
	chunk := r.buffer[:kept+n]
	whole := len(chunk)
	if !errors.Is(err, io.EOF) {
		whole = wholeCharacters(chunk)
	}
	r.partial = append(r.partial[:0], chunk[whole:]...)
	chunk = r.unifyLineEnds(chunk[:whole])
	if !utf8.Valid(chunk) || bytes.IndexByte(chunk, 0) >= 0 {
		r.err = r.refuse(chunk)
		return
	}
	r.at.Line += bytes.Count(chunk, []byte{'\n'})
	r.ready, r.err = chunk, err
}

// wholeCharacters returns the length of chunk without a character cut short at
// its end.
func wholeCharacters(chunk []byte) int {
	for i := len(chunk) - 1; i >= max(0, len(chunk)-utf8.UTFMax); i-- {
		if utf8.RuneStart(chunk[i]) {
			if !utf8.FullRune(chunk[i:]) {
				return i
			}
			break
		}
	}
	return len(chunk)
}

// unifyLineEnds turns CR LF and a lone CR into LF, in place.
func (r *cleanReader) unifyLineEnds(chunk []byte) []byte {
	if !r.afterCR && bytes.IndexByte(chunk, '\r') < 0 {
		return chunk
	}
	unified := chunk[:0]
	for _, b := range chunk {
		switch {
		case b == '\r':
			unified = append(unified, '\n')
		case b != '\n' || !r.afterCR:
			unified = append(unified, b)
		}
		r.afterCR = b == '\r'
	}
	return unified
}

// refuse explains why chunk is not text.
func (r *cleanReader) refuse(chunk []byte) error {
	if bytes.IndexByte(chunk, 0) >= 0 {
		return source.Pos{File: r.at.File}.Errorf("this is not a text file; if it is a spreadsheet or an archive, save or unpack it as text")
	}
	at := r.at
	for {
		character, size := utf8.DecodeRune(chunk)
		if character == utf8.RuneError && size <= 1 {
			return at.Errorf("the byte 0x%02X is not UTF-8: the file may be in a legacy encoding such as Windows-1252; save it as UTF-8", chunk[0])
		}
		if character == '\n' {
			at.Line++
		}
		chunk = chunk[size:]
	}
}
