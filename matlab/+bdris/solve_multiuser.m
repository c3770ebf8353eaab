function r = solve_multiuser(varargin)
%SOLVE_MULTIUSER The Theta and unit precoder for the weighted sum of users' powers.
%   r = bdris.solve_multiuser(hRI, hIT, hRT, name, value, ...) is bdris.solve_mimo
%   for K users with one antenna each, who are the rows of hRI and hRT. For the
%   model hd' + hr' * Theta * G, pass hr', G and hd'. It has one more option:
%
%     'Weights'  K numbers, or K x B, each 0 or more. All ones by default.
%
%   In place of r.combiner:
%
%     r.user_power  K x B, TxPower * abs(channel * precoder).^2.
%     r.power       B x 1, the weighted sum of those.
%
%   Example:
%     hRI = randn(3, 16) + 1i * randn(3, 16); hIT = randn(16, 4) + 1i * randn(16, 4);
%     r = bdris.solve_multiuser(hRI, hIT, [], 'Weights', [1 2 0]);
%     assert(abs([1 2 0] * r.user_power / r.power - 1) < 1e-12);
%
%   See also bdris.solve_mimo, bdris.solve_sum_rate.

r = bdris.internal.gateway('solve_multiuser', varargin{:});
end
