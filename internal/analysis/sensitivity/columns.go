package sensitivity

import "math/bits"

// A two-level design of 2^n runs gives each factor a column, which is a mask of
// n bits. A factor is high in a run if the run's number and the mask share an
// even number of bits. The product of two columns is then the xor of their
// masks, and effects with the same mask are aliases.

func isHigh(column uint32, run int) bool { return bits.OnesCount32(column&uint32(run))%2 == 0 }

// chooseColumns returns a column for each factor, and the resolution: the fewest
// columns whose product is constant, or 0 for a full design. The first n are the
// single bits. It needs n <= factors < 2^n.
func chooseColumns(factors, n int) (columns []uint32, resolution int) {
	for resolution = n + 1; ; resolution-- {
		if columns = greedyColumns(factors, n, resolution); len(columns) == factors {
			break
		}
	}
	if factors == n {
		return columns, 0
	}
	return columns, resolution
}

// greedyColumns takes, again and again, the least mask that keeps a resolution:
// the construction of lexicographic codes (Conway and Sloane 1986).
func greedyColumns(factors, n, resolution int) (columns []uint32) {
	for i := range n {
		columns = append(columns, 1<<i)
	}
	if factors == n {
		return columns
	}
	minColumns := make([]uint8, 1<<n) // columns whose product is each mask
	for mask := range minColumns {
		minColumns[mask] = uint8(bits.OnesCount(uint(mask)))
	}
	for mask := 1; mask < len(minColumns) && len(columns) < factors; mask++ {
		if int(minColumns[mask]) < resolution-1 {
			continue
		}
		columns = append(columns, uint32(mask))
		for other := range minColumns {
			minColumns[other] = min(minColumns[other], minColumns[other^mask]+1)
		}
	}
	return columns
}

// toEffects replaces the levels of the runs with the effect of each mask: the
// mean where it is high less the mean where it is low (Yates's algorithm).
func toEffects(levels []float64) {
	for half := 1; half < len(levels); half *= 2 {
		for i := range levels {
			if i&half == 0 {
				a, b := levels[i]/2, levels[i+half]/2
				levels[i], levels[i+half] = a+b, a-b
			}
		}
	}
	for i := range levels {
		levels[i] *= 2
	}
}
