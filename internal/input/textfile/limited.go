package textfile

import (
	"errors"
	"io"
)

// ErrTooLong is the error of a Limited that has nothing left.
var ErrTooLong = errors.New("too long")

// Limited bounds what one row or value may take of a stream. Its user sets Left
// before each.
type Limited struct {
	From io.Reader
	Left int
}

func (r *Limited) Read(p []byte) (int, error) {
	if r.Left <= 0 {
		return 0, ErrTooLong
	}
	n, err := r.From.Read(p[:min(len(p), r.Left)])
	r.Left -= n
	return n, err
}
