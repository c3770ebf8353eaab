function check_toolbox()
% Checks a compiled toolbox without Python, in the language that MATLAB and Octave share.
% The toolbox and its folder compat must be on the path.

rng(1);
draw = @(varargin) complex(randn(varargin{:}), randn(varargin{:}));
N = 12; B = 300;
hRI = draw(3, N, B); hIT = draw(N, 5, B); hRT = draw(3, 5, B);

for NG = [1 2 3 4 6 12]
    row = hRI(1, :, B); column = hIT(:, 1, B);
    best = sum(vecnorm(reshape(row, NG, []), 2, 1) .* vecnorm(reshape(column, NG, []), 2, 1));
    [Theta, V] = func_theta(row, column, NG);
    agree(row * Theta * column, best, 1e-12);
    agree(func_upper_bound_GC(column, row, NG), best ^ 2, 1e-12);
    agree(abs(V' * Theta(N - NG + 1:N, N - NG + 1:N) * V), eye(NG), 1e-12);
    r = bdris.solve_siso(single(hRI(1, :, :)), single(hIT(:, 1, :)), [], 'GroupSize', NG);
    agree(row * r.theta(:, :, B) * column, best, 2e-5);
end

channel = @(r) hRT(:, :, B) + hRI(:, :, B) * r.theta(:, :, B) * hIT(:, :, B);
r = bdris.solve_mimo(hRI, hIT, hRT, 'Threads', 2);
agree(r.power, r.upper_bound, 1e-6);
agree(norm(channel(r)) ^ 2, r.power(B), 1e-6);
agree(r.theta(:, :, B) * conj(r.theta(:, :, B)), eye(N), 1e-10);
r = bdris.solve_multiuser(hRI, hIT, hRT, 'GroupSize', 4);
agree(norm(channel(r)) ^ 2, r.power(B), 1e-6);
r = bdris.solve_capacity(hRI, hIT, hRT, 'NoisePower', 2, 'GroupSize', 4);
H = channel(r) * r.precoder(:, :, B);
agree(log2(real(det(eye(3) + H * H' / 2))), r.rate(B), 1e-9);
r = bdris.solve_sum_rate(hRI, hIT, hRT, 'NoisePower', 2, 'GroupSize', 4);
P = abs(channel(r) * r.precoder(:, :, B)) .^ 2;
agree(sum(log2((2 + sum(P, 2)) ./ (2 + sum(P, 2) - diag(P)))), r.rate(B), 1e-9);

r = bdris.solve_min_power(hRI(:, :, B), hIT(:, :, B), 'NoisePower', 2, 'Sinr', 3, 'Wiring', 'stem');
agree(r.user_rate, [2; 2; 2], 1e-6);
r = bdris.solve_custom(hRI(:, :, B), hIT(:, :, B), 'Objective', @(H) norm(H));
agree(r.value, norm(hRI(:, :, B)) * norm(hIT(:, :, B)), 1e-5);
refused(@() bdris.solve_custom(hRI, hIT, 'Objective', @(H) error('mine:own', 'mine')), 'mine:own');

hRI(1, 1, B) = NaN;  % Another thread may find it, and reports under a lock.
refused(@() bdris.solve_mimo(hRI, hIT, hRT, 'Threads', 2), 'bdris:value');
refused(@() bdris.solve_siso(ones(1, 1e6), ones(1e6, 1)), 'bdris:memory');
disp('The toolbox works.');
end

function agree(found, expected, tolerance)
assert(norm(found - expected) <= tolerance * norm(expected));
end

function refused(call, identifier)
found = 'no error';
try
    call();
catch failure
    found = failure.identifier;
end
assert(strcmp(found, identifier), 'expected %s, but found %s', identifier, found);
end
