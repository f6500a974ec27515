package petri

import (
	"math/bits"
	"slices"

	"github.com/nines/nines/internal/engine/srn"
)

// layout packs a marking into words, with as few bits a place as its bound needs.
type layout struct {
	fields []field
	words  int
}

type field struct {
	word     uint32
	maxCount int32 // tokens; all ones, so also the field's mask
	shift    uint8
}

// newLayout gives guess bits to a place that has no bound.
func newLayout(bounds []int64, initial []int32, guess int) *layout {
	l := &layout{words: 1}
	used := 0
	for place, bound := range bounds {
		width := bits.Len64(uint64(min(bound, srn.MaxTokens)))
		if bound == srn.NoBound {
			width = min(max(guess, bits.Len32(uint32(initial[place]))), bits.Len32(srn.MaxTokens))
		}
		if used+width > 64 {
			l.words, used = l.words+1, 0
		}
		l.fields = append(l.fields, field{uint32(l.words - 1), 1<<width - 1, uint8(used % 64)})
		used += width
	}
	return l
}

func (l *layout) pack(marking []int32) []uint64 {
	key := make([]uint64, l.words)
	for place, f := range l.fields {
		key[f.word] |= uint64(marking[place]) << f.shift
	}
	return key
}

// unpack returns the marking of a key, in buffer if that is large enough.
func (l *layout) unpack(key []uint64, buffer []int32) []int32 {
	marking := slices.Grow(buffer[:0], len(l.fields))[:len(l.fields)]
	for place, f := range l.fields {
		marking[place] = int32(key[f.word]>>(f.shift&63)) & f.maxCount
	}
	return marking
}

// mask returns the bits of some places.
func (l *layout) mask(places []int) []uint64 {
	mask := make([]uint64, l.words)
	for _, place := range places {
		f := l.fields[place]
		mask[f.word] |= uint64(f.maxCount) << f.shift
	}
	return mask
}

// apply makes changes to key, which is the packed form of marking.
func (l *layout) apply(key []uint64, marking []int32, changes []srn.Tokens) error {
	for _, change := range changes {
		f := l.fields[change.Place]
		if marking[change.Place]+change.Count > f.maxCount {
			return overflowError{int(change.Place)}
		}
		key[f.word] += uint64(change.Count) << (f.shift & 63)
	}
	return nil
}

// overflowError says that a place has outgrown its bits.
type overflowError struct{ place int }

func (overflowError) Error() string { return "a place holds too many tokens" }
