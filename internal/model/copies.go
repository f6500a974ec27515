package model

import (
	"iter"
	"strconv"
)

// CopyNames yields each way to read a name as that of a copy: "node12" is copy 2
// of "node1", or copy 12 of "node".
func CopyNames(name string) iter.Seq2[string, int] {
	return func(yield func(string, int) bool) {
		for i := len(name) - 1; i > 0 && name[i] >= '0' && name[i] <= '9'; i-- {
			if number, err := strconv.Atoi(name[i:]); err == nil && name[i] != '0' && !yield(name[:i], number) {
				return
			}
		}
	}
}
