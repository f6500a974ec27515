// Package release tells which release of nines a program holds.
package release

import "runtime/debug"

const module = "github.com/nines/nines"

// Version is the version that the go command stamped on this module: a tag, a
// commit's pseudo-version, or "(devel)".
func Version() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, m := range append(info.Deps, &info.Main) {
			if m.Path == module && m.Version != "" {
				return m.Version
			}
		}
	}
	return "(devel)"
}
