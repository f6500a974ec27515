// Package textfile reads users' text files as people save them. Whether a file
// is in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and however
// its lines end, the caller sees valid UTF-8 with lines that end in "\n".
//
// A legacy code page cannot be told from another, so it is refused with the
// line and the remedy. Mistakes in a file are *source.Error.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/nines/nines/internal/input/source"
)

// Read returns the text of the file at path, which may be at most limit bytes
// long.
func Read(path string, limit int64) ([]byte, error) {
	file, size, err := open(path, limit)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	return readAll(NewReader(path, file, limit), size)
}

// ReadBytes is Read for a file that names its own encoding. It leaves the bytes
// as they are.
func ReadBytes(path string, limit int64) ([]byte, error) {
	file, size, err := open(path, limit)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	return readAll(&limitedReader{name: path, from: file, limit: limit}, size)
}

// Decode returns the text of a file that is already in memory. Errors call it
// name.
func Decode(name string, data []byte) ([]byte, error) {
	return readAll(NewReader(name, bytes.NewReader(data), int64(len(data))), int64(len(data)))
}

// readAll is io.ReadAll without the copies, for a text of about this size.
func readAll(r io.Reader, size int64) ([]byte, error) {
	text := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
	_, err := text.ReadFrom(r)
	return text.Bytes(), err
}

// Open is Read for a file too large to hold in memory.
func Open(path string, limit int64) (io.ReadCloser, error) {
	file, _, err := open(path, limit)
	if err != nil {
		return nil, err
	}
	return struct {
		io.Reader
		io.Closer
	}{NewReader(path, file, limit), file}, nil
}

func open(path string, limit int64) (file *os.File, size int64, err error) {
	at := source.Pos{File: path}
	if file, err = os.Open(path); err != nil {
		if named, ok := errors.AsType[*fs.PathError](err); ok {
			err = named.Err
		}
		return nil, 0, at.Errorf("%w", err)
	}
	info, err := file.Stat()
	switch {
	case err != nil:
	case info.IsDir():
		err = at.Errorf("this is a folder, not a file")
	case info.Size() > limit:
		err = tooLarge(path, limit)
	default:
		return file, info.Size(), nil
	}
	_ = file.Close()
	return nil, 0, err
}

func tooLarge(name string, limit int64) error {
	size := fmt.Sprintf("%d bytes", limit)
	switch {
	case limit >= 1<<30 && limit%(1<<30) == 0:
		size = fmt.Sprintf("%d GiB", limit>>30)
	case limit >= 1<<20 && limit%(1<<20) == 0:
		size = fmt.Sprintf("%d MiB", limit>>20)
	}
	return source.Pos{File: name}.Errorf("the file is larger than the limit of %s", size)
}
