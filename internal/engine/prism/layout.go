package prism

import (
	"fmt"
	"math"
	"math/bits"
	"slices"
	"strings"

	"github.com/nines/nines/internal/model/expr"
)

// layout packs a state into words, with as few bits a variable as its range needs.
type layout struct {
	fields []field
	words  int
}

type field struct {
	name      string
	low, high int32
	word      int
	shift     uint8
	mask      uint64 // before shifting
}

func newLayout(variables []variable, inputs []float64) (*layout, error) {
	l := &layout{words: 1}
	used := 0
	for _, v := range variables {
		f := field{name: v.name, low: math.MinInt32, high: math.MaxInt32}
		if v.low != nil {
			var err error
			if f.low, err = integer(v.low, inputs); err != nil {
				return nil, err
			}
			if f.high, err = integer(v.high, inputs); err != nil {
				return nil, err
			}
		}
		if f.low > f.high {
			return nil, v.pos.Errorf("the range of %s, [%d..%d], is empty", v.name, f.low, f.high)
		}
		width := bits.Len64(uint64(int64(f.high) - int64(f.low)))
		if used+width > 64 {
			l.words, used = l.words+1, 0
		}
		f.word, f.shift, f.mask = l.words-1, uint8(used%64), 1<<width-1
		l.fields, used = append(l.fields, f), used+width
	}
	return l, nil
}

func integer(p *expr.Program, inputs []float64) (int32, error) {
	value, err := p.Number(inputs, nil)
	if err == nil && (value != math.Floor(value) || math.Abs(value) > math.MaxInt32) {
		err = p.Pos().Errorf("%s must be a whole number of 32 bits, not %g", p.Node(), value)
	}
	return int32(value), err
}

// bits returns a value as it stands in the field's word.
func (f *field) bits(value int32) uint64 { return uint64(uint32(value-f.low)) << f.shift }

func (l *layout) pack(state []int32) []uint64 {
	key := make([]uint64, l.words)
	for i := range l.fields {
		key[l.fields[i].word] |= l.fields[i].bits(state[i])
	}
	return key
}

// unpack returns the state of a key, in buffer if that is large enough.
func (l *layout) unpack(key []uint64, buffer []int32) []int32 {
	state := slices.Grow(buffer[:0], len(l.fields))[:len(l.fields)]
	for i := range l.fields {
		f := &l.fields[i]
		state[i] = int32(key[f.word]>>(f.shift&63)&f.mask) + f.low
	}
	return state
}

// mask returns the bits of some variables.
func (l *layout) mask(variables []int) []uint64 {
	mask := make([]uint64, l.words)
	for _, v := range variables {
		mask[l.fields[v].word] |= l.fields[v].mask << l.fields[v].shift
	}
	return mask
}

func (l *layout) describe(state []int32) string {
	const maxShown = 40
	var parts []string
	for i, value := range state[:min(len(state), maxShown)] {
		parts = append(parts, fmt.Sprintf("%s=%d", l.fields[i].name, value))
	}
	if len(state) > maxShown {
		parts = append(parts, "...")
	}
	return "the state (" + strings.Join(parts, ", ") + ")"
}
