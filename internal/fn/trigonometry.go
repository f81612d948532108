package fn

import "math"

const radiansPerDegree = math.Pi / 180

func declareTrigonometry(l *library) {
	define := func(name string, defined func(float64) bool, f func(float64) float64) {
		l.scalar(name+"(float8) float8", try1(func(x float64) (float64, error) {
			switch {
			case math.IsNaN(x):
				return x, nil
			case !defined(x):
				return 0, errRange("input is out of range")
			}
			return f(x), nil
		}))
	}
	always := func(float64) bool { return true }
	finite := func(x float64) bool { return !isInf(x) }
	unit := func(x float64) bool { return math.Abs(x) <= 1 }
	define("sin", finite, sine)
	define("cos", finite, cosine)
	define("tan", finite, tangent)
	define("cot", finite, func(x float64) float64 { return 1 / tangent(x) })
	define("asin", unit, arcSine)
	define("acos", unit, arcCosine)
	define("atan", always, func(x float64) float64 { return arcTangent(x, 1) })
	define("sind", finite, sineDegrees)
	define("cosd", finite, cosineDegrees)
	define("tand", finite, func(x float64) float64 { return sineDegrees(x)/cosineDegrees(x) + 0 })
	define("cotd", finite, func(x float64) float64 { return cosineDegrees(x)/sineDegrees(x) + 0 })
	define("asind", unit, arcSineDegrees)
	define("acosd", unit, func(x float64) float64 {
		if x > 0.5 {
			return arcCosine(x) / arcCosine(0.5) * 60
		}
		return 90 - arcSineDegrees(x)
	})
	define("atand", always, func(x float64) float64 { return arcTangentDegrees(x, 1) })
	define("sinh", always, math.Sinh)
	define("cosh", always, math.Cosh)
	define("tanh", always, math.Tanh)
	define("asinh", always, math.Asinh)
	define("acosh", func(x float64) bool { return x >= 1 }, math.Acosh)
	define("atanh", unit, math.Atanh)
	l.scalar("atan2(float8, float8) float8", pure2(arcTangent))
	l.scalar("atan2d(float8, float8) float8", pure2(arcTangentDegrees))
	l.scalar("degrees(float8) float8", try1(func(x float64) (float64, error) {
		return divideFloats(x, radiansPerDegree)
	}))
	l.scalar("radians(float8) float8", try1(func(x float64) (float64, error) {
		return multiplyFloats(x, radiansPerDegree)
	}))
	l.scalar("pi() float8", call0(func(*Call) float64 { return math.Pi }))
}

func sine(x float64) float64 {
	sin, _ := wideSinCos(x)
	return sin.high
}

func cosine(x float64) float64 {
	_, cos := wideSinCos(x)
	return cos.high
}

func tangent(x float64) float64 {
	sin, cos := wideSinCos(x)
	return sin.over(cos).high
}

func arcSine(x float64) float64       { return angle(wide{high: x}, otherLeg(x)) }
func arcCosine(x float64) float64     { return angle(otherLeg(x), wide{high: x}) }
func arcTangent(y, x float64) float64 { return angle(wide{high: y}, wide{high: x}) }

// The functions in degrees are scaled so that 30, 45, 60 and 90 give exact results.

func sineTo30(x float64) float64 {
	thirty := 30.0 // A constant's product would be exact, where x's is rounded.
	return sine(x*radiansPerDegree) / sine(thirty*radiansPerDegree) / 2
}

func cosineTo60(x float64) float64 {
	sixty := 60.0
	return 1 - (1-cosine(x*radiansPerDegree))/(1-cosine(sixty*radiansPerDegree))/2
}

func sineDegrees(x float64) float64 {
	sign := math.Copysign(1, x)
	x = math.Mod(math.Abs(x), 360)
	if x > 180 {
		x, sign = 360-x, -sign
	}
	x = min(x, 180-x)
	if x <= 30 {
		return sign * sineTo30(x)
	}
	return sign * cosineTo60(90-x)
}

func cosineDegrees(x float64) float64 {
	sign := 1.0
	x = math.Mod(math.Abs(x), 360)
	x = min(x, 360-x)
	if x > 90 {
		x, sign = 180-x, -1
	}
	if x <= 60 {
		return sign * cosineTo60(x)
	}
	return sign * sineTo30(90-x)
}

func arcSineDegrees(x float64) float64 {
	if math.Abs(x) <= 0.5 {
		return arcSine(x) / arcSine(0.5) * 30
	}
	return math.Copysign(90-arcCosine(math.Abs(x))/arcCosine(0.5)*60, x)
}

func arcTangentDegrees(y, x float64) float64 { return arcTangent(y, x) / (math.Pi / 4) * 45 }
