function r = solve_custom(varargin)
%SOLVE_CUSTOM The Theta, and perhaps the precoder, that maximise your own function.
%   r = bdris.solve_custom(hRI, hIT, hRT, 'Objective', f, name, value, ...) searches
%   locally, link by link. The channels are as in bdris.solve_capacity.
%
%     'Objective'  value = f(H), for one link's channel of Nr x Nt, or Nr x Nt x S,
%                  in double. With -Inf or NaN it refuses a point. An error in it
%                  reaches you as it is.
%                  If it returns a vector, the least entry is maximised.
%     'Constraints'  One such function, or a cell of them. Their values must be 0 or
%                  more.
%     'Streams'    The columns of a precoder W, Nt x Streams (x S), that is searched
%                  too. The functions are then f(H, W), and W has the power 'TxPower'.
%     'FullPower'  If false, 'TxPower' is a limit, which W may stay below.
%     'PrecoderMask'  Nt x Streams, true where an antenna may send a stream.
%     'Gradient'   If true, f returns [value, inH] or [value, inH, inW], each as
%                  dF/dRe + 1i * dF/dIm, with a last axis for several values. They
%                  are checked once. Otherwise the solver takes differences, which is
%                  slower. One flag, or one for the objective and each constraint.
%     'TxAntennas', 'Wideband', 'Tol', 'MaxIter', 'Theta', 'Restarts', 'Start',
%     'History' and the surface's options
%                  are as in bdris.solve_capacity.
%
%     r.theta, r.channel, r.iterations, r.converged  As in bdris.solve_capacity.
%     r.precoder     Nt x Streams x B, or with S before B. [] without 'Streams'.
%     r.value        B x 1.
%     r.feasible     B x 1. Where it is false, the design is the nearest found.
%     r.constraints  M x B, the values of all the constraints.
%
%   Example:
%     hRI = randn(2, 16) + 1i * randn(2, 16); hIT = randn(16, 1) + 1i * randn(16, 1);
%     secrecy = @(H) log2(1 + abs(H(1))^2) - log2(1 + abs(H(2))^2);
%     r = bdris.solve_custom(hRI, hIT, [], 'Objective', secrecy);
%     assert(abs(r.channel(2)) < 0.1 * abs(r.channel(1)));
%
%   See also bdris.solve_capacity, bdris.solve_siso.

r = bdris.internal.gateway('solve_custom', varargin{:});
end
