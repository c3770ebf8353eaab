// The tuned numbers of the search. A share is of the objective's size near the value.
#pragma once

#include "bdris/detail/simd/lanes.hpp"

namespace bdris::detail {

// A direction of the channels that is this much weaker than the first is only their rounding.
constexpr double kSingleAccuracy = 1e-6;
constexpr double kDoubleAccuracy = 1e-13;

// A change of the channel whose square is below this is none.
constexpr double kTiny = 1e-200;

// Starts

// Local maxima are compared where steps gain this share, which takes half the steps of a climb.
constexpr double kRough = 2e-4;
// Values are the same maximum if this share of the channel's power makes up the difference. Small
// groups have many maxima that lie closer.
constexpr double kSameMaximum = 0.02;
// The steps of a random start on Rayleigh channels are about 1.4 times this. The best value must be
// reached as often as the square of that ratio, and once more for each lesser maximum, up to two.
constexpr double kEasyClimb = 21;
constexpr Index kMostDoubts = 2;
// After so many lesser maxima, the diagonal surface is solved too, as one more start.
constexpr Index kDisagreement = 8;
// A random start is given up if it could not catch the informed one in so many steps like its last.
// Resonances make plateaus that take far longer to cross.
constexpr double kStartPatience = 100;
constexpr double kRidgePatience = 600;
// A change of streams, or a shake, that gains less than this is not worth another round of them.
constexpr double kWorthwhile = 2e-3;
// More than rounding, so that more restarts never give less.
constexpr double kClearWin = 1e-6;
// The allowance of a link, in random starts and in iterations. The second ends long climbs.
constexpr Index kMostStarts = 26;
constexpr Index kMostSteps = 3300;
// A capacity of so many nats a stream has one start, through surfaces in series of so many elements
// each, or over so many draws.
constexpr double kHighNats = 2;
constexpr Index kLargeSurface = 64;
constexpr Index kManyDraws = 64;
// The random part of a start that is aligned with the channel's paths, which leads off a saddle.
constexpr double kBlur = 0.03;
// That of the start for one stream, from which others must still be able to grow.
constexpr double kStreamBlur = 1e-5;
// That of a start which is a known surface, and only has to settle equal singular values.
constexpr double kFaintBlur = 1e-7;

// Changes of streams

// So many of the weakest streams may give their place, to so many of the most promising.
constexpr Index kRanks = 3;
// A stream is served if it has this share of the power.
constexpr double kServed = 1e-4;
// The tolerance of the climb that turns Theta towards a newcomer, at powers that are held.
constexpr double kHeld = 3e-3;
// Its valley narrows as the SNR rises. So beyond this rate of a stream the tolerance falls in
// proportion, down to this share.
constexpr double kHeldNats = 5.5;
constexpr double kNarrowest = 0.01;

// The climb

// Its memory where the precoder's entries climb too, since they and Theta must move in step.
constexpr int kPrecoderMemory = 30;
// The longest step along any axis, in radians. A direction kMisled times as long is forgotten.
constexpr double kLongestStep = 2;
constexpr double kMisled = 10;
// Armijo's condition: a step must gain this share of what its slope promises.
constexpr double kSufficientGain = 1e-4;
// A step that fails is cut to the maximum of a parabola, by a factor within these, so many times.
constexpr double kDeepestCut = 0.1;
constexpr double kLightestCut = 0.5;
constexpr int kMostCuts = 24;
// A promise below this share is rounding.
constexpr double kLeastPromise = 1e-15;
// After so many steps, one that gains this share of its promise is stretched by this factor.
constexpr Index kLongClimb = 50;
constexpr double kFullGain = 0.99;
constexpr double kStretch = 4;
// So many slow steps in turn end a climb. Along ridges and below kThorough, it takes kRidgeSteps
// and one in kRidgeShare of all steps, which must be slow together. Any climb is on a ridge from
// kRidgeClimb steps to kLongestRidge, and no further, since at a high SNR some gain for ever.
constexpr Index kSlowSteps = 2;
constexpr double kThorough = 1e-5;
constexpr Index kRidgeClimb = 200;
constexpr Index kLongestRidge = 3300;
constexpr Index kRidgeSteps = 10;
constexpr Index kRidgeShare = 20;
// Kinks are rounded off over these widths in turn, down to kNarrower times the tolerance.
constexpr double kWidths[] = {0.1, 1e-2, 2e-3, 2e-4, 2e-5, 2e-6};
constexpr double kNarrower = 8;

// Constraints, in shares of their scales

// A constraint is met if it falls no further below 0.
constexpr double kFeasible = 1e-6;
// It aims at the climb's tolerance above 0, but at no less than these, which cover the rounding of
// the answer. It may miss that aim by so many times as much.
constexpr double kSingleMargin = 3e-7;
constexpr double kDoubleMargin = 1e-9;
constexpr double kWithinMargin = 1.01;
// The r of the first round. It grows by this factor unless the miss has fallen by as much.
constexpr double kFirstStiffness = 16;
constexpr double kStiffening = 4;
constexpr double kStiffest = 1e10;
// A round ends early if a scale changes by this factor. Up to kStiff, r then grows too if the miss
// is this far, since a constraint such as an SINR has no gradient once it is lost.
constexpr double kStale = 10;
constexpr double kFarMiss = 0.3;
constexpr double kStiff = 1e3;
// Beyond kStiff, so many rounds in turn that leave this share of the miss show that it will stay.
constexpr int kMostStalls = 3;
constexpr double kStalled = 0.9;
constexpr int kMostRounds = 100;
// A larger multiplier comes from a scale that has jumped, and would hold the point far inside.
constexpr double kLargestMultiplier = 10;
// A round's tolerance is this share of the miss, and at most kRoundTol. Stiff rounds are slow, so
// the last has this share of the climb's.
constexpr double kRoundShare = 0.01;
constexpr double kRoundTol = 1e-4;
constexpr double kStricter = 0.1;
// Later rounds seldom gain, so a climb is given up if a round ends so far behind a rival.
constexpr double kOutOfReach = 0.02;
// A climb in rounds takes about so many times the steps of a plain one.
constexpr Index kUsualRounds = 5;
// The least of several values has more maxima, which lie closer. So its steps count for more, and
// starts must agree to this share of the usual difference.
constexpr Index kSmoothedSteps = 2;
constexpr double kCloserMaxima = 0.25;

// Real surfaces

// A loss against the ideal blocks that sweeps could not win back.
constexpr double kNearIdeal = 1e-4;
// Sweeps seldom win from settings that lose so many times as much as the best.
constexpr double kFarBehind = 2;
// An error in a coupled load that does not show in its channel, and one that a wiring may keep.
constexpr double kUnseenError = 1e-10;
constexpr double kExactWiring = 1e-9;
// An error in the channel that the precoder does not know of is interference. So rounding costs its
// square too, times an SNR that may be this high.
constexpr double kHighestSnr = 1e8;
// The states of a singular wiring are perturbed by so much, and then by so many times more.
constexpr double kFirstPerturbation = 1e-4;
constexpr double kPerturbing = 2;
constexpr double kLastPerturbation = 0.06;

// Coordinate ascent

// A sweep over components gains far less than a step of the climb, so its tolerance is wider.
constexpr double kSweepTolerance = 1000;
// After so many sweeps the network is built afresh, which clears its rounding.
constexpr Index kFreshNetwork = 16;
// The settings that one part may try in a sweep, and the share that a try must gain.
constexpr int kTriesOfAPart = 3;
constexpr double kLeastGain = 1e-13;
// A setting without a value counts as having lost so many times its slope.
constexpr double kLossWithoutValue = 4;
// A climb is given up if it could not catch the best in so many sweeps like its last.
constexpr double kSweepPatience = 30;
// The best settings of a small surface, or beside kinks, are finished at this share of the
// tolerance.
constexpr double kFinish = 0.1;

// Tries

// Sweeps that favour far settings: their number, and the first bonus as a share of a part's range.
struct Annealing {
  int sweeps;
  double heat;
};
constexpr Annealing kAlignment{2, 0};
constexpr Annealing kFirstAnnealing{16, 0.3};
constexpr Annealing kStartAnnealing{4, 0.5};
constexpr Annealing kGroupAnnealing{3, 0.3};
constexpr Index kHotGradients = 16;  // In each of those sweeps.
// The allowance of a link, in random starts, visits of a part and iterations, and the share of it
// that new starts may take. So small a share costs little, and is spent even if they agree.
constexpr Index kMostTries = 12;
constexpr double kMostVisits = 16000;
constexpr double kMostTrySteps = 1200;
constexpr double kForStarts = 0.7;
constexpr double kDespiteAgreement = 0.15;
// Groups with states, and components that can be open, may contain smaller surfaces that they must
// not trail. So they get so many times the allowance and the shakes. So do constraints, which part
// the good settings from each other.
constexpr int kForNested = 3;
// Where a start ends this share below the best, a better one may be rare. The allowance then grows.
constexpr double kRugged = 0.1;
constexpr int kForRugged = 2;
// In rich scattering, further starts win back 0.1% or 0.2% for a large surface whose states lose
// less than this share against ideal blocks. The gains of the streams then lie within this factor.
constexpr double kSmallLoss = 0.05;
constexpr double kEvenStreams = 10;
// A visit that calls a caller's function counts as so many.
constexpr Index kFunctionEffort = 8;
// The phases of H at which independent groups are set, and the angle between two, in radians.
constexpr Index kPhases = 21;
constexpr double kGoldenAngle = 2.39996;
// For a power with several antennas, states alternate with the beams from so many random ones.
constexpr Index kMostBeams = 20;
// So many shakes may fail in turn for each start, and for the best one.
constexpr int kStartShakes = 2;
constexpr int kFinalShakes = 12;
// The least and the largest share of the parts that a shake moves.
constexpr double kLeastShaken = 0.05;
constexpr double kMostShaken = 0.55;

}  // namespace bdris::detail
