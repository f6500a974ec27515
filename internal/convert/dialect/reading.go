package dialect

import (
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
)

// Choice is what the user has said about a file that is to be read.
type Choice struct {
	// Model, if not empty, is the only one wanted of the file's models. A reader
	// whose models refer to each other still reads them all.
	Model string
	// Set has the values that --set gives.
	Set map[string]*expr.Node
	// Files are further files of the same model, for a reader that takes them.
	Files []string
}

// Wants reports whether the model of this name is to be read.
func (c Choice) Wants(name string) bool { return c.Model == "" || c.Model == name }

// Reading is a file that is being converted. It keeps the first error, so that a
// reader's steps need no checks between them.
type Reading struct {
	Choice Choice
	File   model.File
	Err    error
}

// Check keeps err, if it is the first.
func (r *Reading) Check(err error) {
	if r.Err == nil {
		r.Err = err
	}
}

// Fail keeps a mistake, if it is the first.
func (r *Reading) Fail(at source.Pos, format string, args ...any) {
	if r.Err == nil {
		r.Err = at.Errorf(format, args...)
	}
}

// Warn adds a warning to the file.
func (r *Reading) Warn(at source.Pos, format string, args ...any) {
	r.File.Warnings = append(r.File.Warnings, at.Errorf(format, args...).Error())
}

// Result returns the file, or the first error.
func (r *Reading) Result() (*model.File, error) {
	if r.Err != nil {
		return nil, r.Err
	}
	return &r.File, nil
}

// Nets is Result for a file that holds nets with these names, and must give one.
func (r *Reading) Nets(at source.Pos, names []string) (*model.File, error) {
	switch {
	case len(names) == 0:
		r.Fail(at, "the file has no net")
	case len(r.File.Models) == 0:
		r.Fail(at, "the file has no net named %q%s", r.Choice.Model, source.Suggest(r.Choice.Model, names))
	}
	return r.Result()
}
