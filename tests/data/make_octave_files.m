% Writes octave-*.mat into the current folder.
ramp = @(shape) reshape(1:prod(shape), shape);
wave = @(shape) sqrt(ramp(shape)) .* exp(1i * ramp(shape) .^ 2);

hRI = wave([1 6]); hIT = (1:6)'; hRT = -0.5;
save -v4 octave-row-v4.mat hRI hIT hRT
save -v6 octave-row-v6.mat hRI hIT hRT

H_RI = wave([2 6 4]); H_IT = wave([6 3 4]); H_RT = wave([2 3 4]);
settings = struct('name', 'not a channel');
save -v7 octave-mimo-v7.mat settings H_RI H_IT H_RT

Hd = squeeze(num2cell(H_RT, [1 2]));
links = struct('Hr', squeeze(num2cell(H_RI, [1 2]))', 'name', 'a user');
data = struct('G', H_IT, 'sparse', sparse([0 2i; 1 0]), 'empty', [], 'f', {{1, 'a', true}});
save -v7 octave-nested-v7.mat Hd links data
