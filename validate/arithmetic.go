package validate

import (
	"iter"

	"gonum.org/v1/gonum/floats"
)

// share is part over whole, kept between 0 and 1.
func share(part, whole float64) float64 {
	if part <= 0 {
		return 0
	}
	return part / max(part, whole)
}

// differ reports whether one of two figures is over factor times the other.
func differ(a, b, factor float64) bool { return a > factor*b || b > factor*a }

// mean is 0 for no values.
func mean(values []float64) float64 { return floats.Sum(values) / float64(max(1, len(values))) }

// pick returns the values at some indices.
func pick[T any](values []T, indices []int) []T {
	picked := make([]T, len(indices))
	for i, index := range indices {
		picked[i] = values[index]
	}
	return picked
}

// runs yields each distinct value of a sorted list, with how often it occurs.
func runs(sorted []int) iter.Seq2[int, int] {
	return func(yield func(int, int) bool) {
		for from, to := 0, 0; from < len(sorted); from = to {
			for to < len(sorted) && sorted[to] == sorted[from] {
				to++
			}
			if !yield(sorted[from], to-from) {
				return
			}
		}
	}
}

func ordered(a, b float64) (low, high float64) { return min(a, b), max(a, b) }
