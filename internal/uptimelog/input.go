package uptimelog

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/textfile"
)

// headSize is how much of a file is searched for its header.
const headSize = 256 << 10

// input is a source that can be read more than once.
type input struct {
	// name holds no secret.
	name string
	// piped is the content of what cannot be opened again.
	piped  []byte
	server *url.URL
}

func openInputs(sources []string, stdin io.Reader, s settings) ([]*input, error) {
	inputs := make([]*input, len(sources))
	for i, name := range sources {
		var err error
		switch {
		case strings.Contains(name, "://"):
			inputs[i], err = serverInput(name)
		case s.Query != "":
			err = flagError("--query", "the source must be the URL of a Prometheus server, beginning with http:// or https://")
		case name == "-":
			inputs[i], err = pipedInput("stdin", stdin)
		default:
			inputs[i], err = fileInput(name)
		}
		if err != nil {
			return nil, err
		}
	}
	return inputs, nil
}

func fileInput(path string) (*input, error) {
	if info, err := os.Stat(path); err == nil && !info.IsDir() && !info.Mode().IsRegular() {
		pipe, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer func() { _ = pipe.Close() }()
		return pipedInput(path, pipe)
	}
	return &input{name: path}, nil
}

func pipedInput(name string, pipe io.Reader) (*input, error) {
	text, err := io.ReadAll(textfile.NewReader(name, pipe, maxFile))
	return &input{name: name, piped: text}, err
}

func (in *input) open() (io.ReadCloser, error) {
	if in.piped != nil {
		return io.NopCloser(bytes.NewReader(in.piped)), nil
	}
	return textfile.Open(in.name, maxFile)
}

// size is in bytes, and 0 if it cannot be had.
func (in *input) size() int64 {
	if info, err := os.Stat(in.name); in.piped == nil && err == nil {
		return info.Size()
	}
	return int64(len(in.piped))
}

// stem names the service of a table that names none.
func (in *input) stem() string {
	base := filepath.Base(in.name)
	return strings.TrimSuffix(base, filepath.Ext(base))
}

// readInput goes by a file's content, not by its extension.
func (r *reader) readInput(ctx context.Context, in *input) error {
	if in.server != nil {
		return r.readServer(ctx, in)
	}
	file, err := in.open()
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	text := bufio.NewReaderSize(file, headSize)
	head, err := text.Peek(headSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	switch start := bytes.TrimSpace(head); {
	case len(start) == 0:
		return r.at.errorf("the file is empty")
	case start[0] == '{', start[0] == '[' && bytes.IndexAny(bytes.TrimSpace(start[1:]), "{[]") == 0,
		strings.EqualFold(filepath.Ext(in.name), ".json"):
		return r.readJSON(ctx, text)
	}
	return r.readDelimited(ctx, text, string(head))
}

// place is a row of an input: by its line in a table, and by its offset in JSON.
type place struct {
	input  *input
	line   int
	offset int64
}

func (p place) errorf(format string, args ...any) error {
	if p.offset > 0 && p.input.server == nil {
		p.line = p.input.lineAt(p.offset)
	}
	return source.Pos{File: p.input.name, Line: p.line}.Errorf(format, args...)
}

// lineAt reads the input again, so that only a mistake pays for counting lines.
func (in *input) lineAt(offset int64) (line int) {
	file, err := in.open()
	if err != nil {
		return 0
	}
	defer func() { _ = file.Close() }()
	before, chunk := io.LimitReader(file, offset), make([]byte, 64<<10)
	for err == nil {
		var n int
		n, err = before.Read(chunk)
		line += bytes.Count(chunk[:n], []byte{'\n'})
	}
	return line + 1
}

func list(texts []string) string {
	const limit = 12
	var quoted []string
	for _, text := range texts[:min(len(texts), limit)] {
		quoted = append(quoted, source.Quote(text))
	}
	if len(texts) > limit {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(texts)-limit))
	}
	return strings.Join(quoted, ", ")
}
